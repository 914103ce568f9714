import { SERVER_COLLECTORS } from '../../mysql/collectors/index.ts';
import { UsageError } from '../../support/errors.ts';

const LONGEST = 200;

/** Beside those of the collectors: our other labels and tags, and those of Prometheus, Telegraf and the alert rules. */
const RESERVED = `server collector check channel effect error kind limit outlook port reason result role state user
  verdict version waits_for job instance le quantile alertname alertstate severity manager manager_host host
  time count messages`.split(/\s+/);

function isReserved(name: string): boolean {
  const isOfCollector = SERVER_COLLECTORS.some(({ metrics = [] }) =>
    metrics.some(({ labels = [], fixed = {} }) => labels.includes(name) || Object.hasOwn(fixed, name)),
  );
  return isOfCollector || RESERVED.includes(name) || /^(mha|exported)_/.test(name);
}

/** Throws unless both Prometheus and InfluxDB can take this label beside ours. */
export function checkLabel(name: string, value: string): void {
  if (!/^[a-z]\w{0,63}$/i.test(name)) {
    throw new UsageError("the label's name is not valid. Use up to 64 letters, digits and _, with a letter first.");
  }
  if (isReserved(name)) throw new UsageError(`the label ${name} is taken. Choose another name, such as site_${name}.`);
  if (value.length > LONGEST || /[\p{Cc}\ufffd]/u.test(value)) {
    throw new UsageError(`the label ${name} is not plain text of up to ${LONGEST} characters. Correct its value.`);
  }
}
