// An SMTP server on port 25 of its host's loopback. It prints each mail.
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';

const server = new SMTPServer({
  authOptional: true,
  disableReverseLookup: true,
  async onData(stream, { envelope }, done) {
    console.log(JSON.stringify({ to: envelope.rcptTo.map(({ address }) => address), message: await text(stream) }));
    done();
  },
});
server.on('error', () => {}).listen(25, '127.0.0.1', () => console.log('ready'));
