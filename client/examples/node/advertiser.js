// node advertiser.js ROUND SEEDS: reports a budget, waits for the draw, and prints the seeds, one a line.
// Reads TRUESEED_SERVER, TRUESEED_TOKEN and, for TLS, TRUESEED_TLS_CA. Run `npm install` here first.
const { randomUUID } = require("node:crypto");
const { readFileSync } = require("node:fs");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { promisify } = require("node:util");
const grpc = require("@grpc/grpc-js");
const protoLoader = require("@grpc/proto-loader");

const PATIENCE_MS = 120_000; // with a server that is gone

function connect(server, authority) {
  const protos = protoLoader.loadSync("trueseed/v1/service.proto", {
    includeDirs: [path.join(__dirname, "../../../proto")],
    keepCase: true,
    enums: String,
    longs: String,
    defaults: true,
  });
  const plain = !authority && /^(127\.0\.0\.1|localhost|\[::1\]):\d+$/.test(server);
  const credentials = plain
    ? grpc.credentials.createInsecure()
    : grpc.credentials.createSsl(authority ? readFileSync(authority) : null);
  const options = { "grpc.enable_http_proxy": 0, "grpc.max_reconnect_backoff_ms": 1000 };
  return new (grpc.loadPackageDefinition(protos).trueseed.v1.TrueseedService)(server, credentials, options);
}

function isPassing(error) {
  const code = grpc.status[error.code];
  const [reason] = error.metadata?.get("trueseed-reason") ?? [];
  if (reason) return code === "UNAVAILABLE" || ["RATE_LIMITED", "OVERLOADED"].includes(reason);
  // gRPC's own words for a server that is stopping or gone, or for a proxy's reset.
  return ["UNAVAILABLE", "CANCELLED", "UNKNOWN"].includes(code) || /RST_STREAM/.test(error.details);
}

// `attempt` calls its argument whenever the server has answered.
async function withRetries(attempt) {
  for (let heard = Date.now(), pause = 50; ; pause = Math.min(2 * pause, 1000)) {
    try {
      return await attempt(() => (heard = Date.now()));
    } catch (error) {
      if (!isPassing(error) || Date.now() - heard > PATIENCE_MS) throw error;
      await sleep(pause);
    }
  }
}

async function takePart(service, token, name, seeds) {
  const metadata = new grpc.Metadata();
  metadata.set("authorization", `Bearer ${token}`);

  // Every attempt carries the same request_id, so the report is made once.
  const report = { round: name, seeds, request_id: randomUUID() };
  const submit = promisify(service.SubmitReport).bind(service);
  await withRetries(() => submit(report, metadata, { deadline: Date.now() + 30_000 }));

  const ended = await withRetries(async (heard) => {
    let latest;
    for await (latest of service.WatchRound({ name }, metadata)) heard();
    return latest;
  });
  if (ended.state !== "STATE_CLOSED") throw new Error("the round was cancelled");
  return ended.assignments[0].seeds;
}

async function main([name, seeds], { TRUESEED_SERVER, TRUESEED_TOKEN, TRUESEED_TLS_CA }) {
  if (!/^\d{1,9}$/.test(seeds) || !TRUESEED_TOKEN) throw new Error("give ROUND and SEEDS, and set TRUESEED_TOKEN");
  const service = connect(TRUESEED_SERVER || "127.0.0.1:7460", TRUESEED_TLS_CA);
  try {
    for (const seed of await takePart(service, TRUESEED_TOKEN, name, Number(seeds))) console.log(seed);
  } finally {
    service.close();
  }
}

main(process.argv.slice(2), process.env).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
