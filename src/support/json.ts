/** JSON that is safe on a terminal: JSON.stringify leaves DEL and the C1 controls as they are. */
export function toJson(value: unknown, indent?: number): string {
  const plain = (_key: string, each: unknown): unknown => (each instanceof Map ? Object.fromEntries(each) : each);
  return JSON.stringify(value, plain, indent).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
