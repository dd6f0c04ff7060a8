// @ldf/server has no setting for its address, and would listen on all of them.
const http = require('node:http');

http.Server.prototype.listen = new Proxy(http.Server.prototype.listen, {
  apply: (listen, server, [port]) => listen.call(server, { port, host: '127.0.0.1' }),
});
