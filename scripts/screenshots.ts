// Takes the pictures in docs/images from the lab: npx tsx scripts/screenshots.ts
import { writeFileSync } from 'node:fs';
import { launchBrowser } from '../lab/browser.ts';
import { LabCluster } from '../lab/cluster.ts';
import { Lab } from '../lab/lab.ts';
import { startExporter } from '../lab/monitors.ts';

const lab = new Lab();
const create = async (name: string): Promise<LabCluster> => {
  const cluster = await LabCluster.create(lab, { name });
  await cluster.startManager();
  return cluster;
};
const [billing, search] = await Promise.all([create('billing'), create('search'), create('orders')]);
await billing.servers[2]?.kill();
await search.servers[2]?.sql('SET GLOBAL read_only = 0');

const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1320, height: 400 } });
await page.goto((await startExporter(lab)).url);
await page.locator('.cluster.blocked').waitFor();
writeFileSync('docs/images/status-page.png', await page.screenshot());

await browser.close();
await lab.stop();
