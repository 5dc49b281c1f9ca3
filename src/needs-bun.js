// What Node.js gets for every entry of the package. A `throw` would come too late: Node.js checks imported names before
// it runs any code, and would report a missing export. It resolves specifiers earlier still, and quotes this one.
import "midiloom needs Bun: install it from bun.sh and run this program with `bun`, not `node`";
