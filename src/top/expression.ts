import jsep from 'jsep';
import { isNumeric } from '../encoding/server-values.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import type { Cell, Row } from './api.ts';

export type Expression = ((row: Row) => Cell) & { readonly names: readonly string[] };
type Evaluate = (row: Row) => Cell;

for (const operator of ['=~', '!~']) jsep.addBinaryOp(operator, 6);

/** A server's text as a number, unless that would lose digits. */
export function toCell(text: string | null | undefined): Cell {
  return text && isNumeric(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) : (text ?? null);
}

export const isTrue = (cell: Cell): boolean => cell !== null && cell !== 0 && cell !== '';

const ARITHMETIC: Record<string, (a: number, b: number) => number | boolean> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
};

function binary({ operator, left, right }: jsep.BinaryExpression, names: string[]): Evaluate {
  const [a, b] = [compileNode(left, names), compileNode(right, names)];
  if (operator === '&&') return (row) => (isTrue(a(row)) ? b(row) : a(row));
  if (operator === '||') return (row) => (isTrue(a(row)) ? a(row) : b(row));
  if (operator === '==' || operator === '!=')
    return (row) => Number((String(a(row) ?? '') === String(b(row) ?? '')) === (operator === '=='));
  if (operator === '=~' || operator === '!~') {
    if (right.type !== 'Literal') throw new Error(`${operator} takes a quoted pattern`);
    const pattern = new RegExp(String(right.value), 'i');
    return (row) => Number(pattern.test(String(a(row) ?? '')) === (operator === '=~'));
  }
  const calculate = ARITHMETIC[operator];
  if (!calculate) throw new Error(`${operator} is not supported`);
  return (row) => {
    const [x, y] = [a(row), b(row)];
    const result = x === null || y === null ? Number.NaN : Number(calculate(Number(x), Number(y)));
    return Number.isFinite(result) ? result : null;
  };
}

function compileNode(node: jsep.Expression, names: string[]): Evaluate {
  if (node.type === 'BinaryExpression') return binary(node as jsep.BinaryExpression, names);
  if (node.type === 'Literal')
    return () => (typeof node.value === 'boolean' ? Number(node.value) : (node.value as Cell));
  if (node.type === 'Identifier') {
    const name = String(node.name).toLowerCase();
    names.push(name);
    return (row) => (Object.hasOwn(row, name) ? (row[name] ?? null) : null);
  }
  if (node.type === 'UnaryExpression' && (node.operator === '!' || node.operator === '-')) {
    const operand = compileNode((node as jsep.UnaryExpression).argument, names);
    return node.operator === '!'
      ? (row) => Number(!isTrue(operand(row)))
      : (row) => (operand(row) === null ? null : -Number(operand(row)));
  }
  throw new Error('use only names, numbers, quoted text and operators');
}

/** Text that was pasted from a web page or typed with an IME has other spaces. Within quotes they are meant. */
const withPlainSpaces = (text: string): string =>
  text.replace(/("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|[\u00a0\u3000]/g, (_, quoted?: string) => quoted ?? ' ');

/** Names are columns, in any case. What cannot be worked out, such as a division by zero, is null. No code is run. */
export function compile(text: string): Expression {
  const names: string[] = [];
  try {
    if (typeof text !== 'string') throw new Error('it has to be text');
    return Object.assign(compileNode(jsep(withPlainSpaces(text)), names), { names });
  } catch (error) {
    throw new UsageError(`"${text}" is not an expression: ${messageOf(error)}`);
  }
}

/** A list like that of a SELECT: `Questions, Questions/Uptime as QPS`. */
export function compileSet(text: string): { title: string; expression: Expression }[] {
  return text.split(',').map((item) => {
    const [formula = '', title = formula] = item.trim().split(/ +as +/i);
    return { title, expression: compile(formula) };
  });
}
