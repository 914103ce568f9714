import { join } from 'node:path';
import type { Lab } from './lab.ts';
import { execute, findProgram } from './processes.ts';

export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

/** Paths of a new certificate and its key: an authority without an issuer, or else one for the given names. */
export async function makeCertificate(
  lab: Lab,
  name: string,
  issuer?: Certificate,
  names = `DNS:${name}`,
): Promise<Certificate> {
  const [cert, key] = [join(lab.folder('tls'), `${name}.crt`), join(lab.folder('tls'), `${name}.key`)];
  const request = [
    'req',
    '-x509',
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:P-256',
    '-nodes',
    '-days',
    '2',
    '-subj',
    `/CN=${name}`,
  ];
  const signing = issuer
    ? [
        '-CA',
        issuer.cert,
        '-CAkey',
        issuer.key,
        '-addext',
        `subjectAltName=${names}`,
        '-addext',
        'basicConstraints=CA:FALSE',
      ]
    : [];
  await execute(findProgram('openssl'), [...request, ...signing, '-out', cert, '-keyout', key]);
  return { cert, key };
}
