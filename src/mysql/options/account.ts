export const SSL_MODES = ['DISABLED', 'PREFERRED', 'REQUIRED', 'VERIFY_CA', 'VERIFY_IDENTITY'] as const;
export type SslMode = (typeof SSL_MODES)[number];
export const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;
export type TlsVersion = (typeof TLS_VERSIONS)[number];

/** Certificates and keys are PEM text, not paths. */
export interface TlsSettings {
  readonly mode: SslMode;
  readonly ca?: string[];
  readonly crl?: string[];
  readonly cert?: string;
  readonly key?: string;
  readonly ciphers?: string;
  readonly cipherSuites?: string;
  readonly minVersion?: TlsVersion;
  readonly maxVersion?: TlsVersion;
}

export interface Account {
  readonly user: string;
  readonly password: string;
  readonly tls?: TlsSettings;
  readonly serverPublicKey?: string;
  readonly enableCleartextPlugin?: boolean;
  readonly database?: string;
}

export interface Endpoint {
  /** The name that a certificate has to carry. */
  readonly host: string;
  readonly address: string;
  readonly port: number;
  readonly socketPath?: string;
}
