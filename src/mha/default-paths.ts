export const DEFAULT_GLOBAL_CONF = '/etc/masterha_default.cnf';
