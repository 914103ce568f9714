// A worked example of a check extension, for a table of jobs with an auto-increment id:
//
//   mha-exporter check --extensions-dir nagios/extensions --mode my-queue-length --name shop.jobs
//   mha-exporter check --extensions-dir nagios/extensions --mode my-queue-rate   --name shop.jobs

/** @type {import('mha-exporter/check').CheckExtension} */
export default async function queue(check) {
  if (!check.name) return check.add('unknown', 'name the table with --name DATABASE.TABLE');
  const [row] = await check.query('SELECT COUNT(*) AS waiting, COALESCE(MAX(id), 0) AS newest FROM ??', [check.name]);

  if (check.mode === 'my-queue-length') {
    const defaults = { warning: '100', critical: '1000' };
    check.add(check.judge(Number(row.waiting), defaults), `${row.waiting} jobs are waiting`);
    check.perfdata('waiting', row.waiting, { ...check.thresholds(defaults), min: 0 });
  } else if (check.mode === 'my-queue-rate') {
    const { delta, seconds } = check.differences({ newest: row.newest });
    const rate = delta.newest / seconds;
    check.add(check.judge(rate), `${delta.newest} new jobs in ${Math.round(seconds)} seconds`);
    check.perfdata('jobs_per_sec', rate.toFixed(2), check.thresholds());
  } else {
    check.add('unknown', 'the modes are my-queue-length and my-queue-rate');
  }
}
