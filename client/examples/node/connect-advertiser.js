// node connect-advertiser.js ROUND SEEDS: does what advertiser.js does, over HTTP with the Connect client.
// Reads TRUESEED_URL, TRUESEED_TOKEN and, for a private authority, TRUESEED_TLS_CA. Run `npm install` here first.
const { randomUUID } = require("node:crypto");
const { readFileSync } = require("node:fs");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { createFileRegistry, fromBinary } = require("@bufbuild/protobuf");
const { FileDescriptorSetSchema } = require("@bufbuild/protobuf/wkt");
const { Code, createClient } = require("@connectrpc/connect");
const { createConnectTransport } = require("@connectrpc/connect-node");

const PATIENCE_MS = 120_000; // with a server that is gone

// Code that protoc-gen-es has generated from the protos serves as well as their descriptors.
const descriptors = readFileSync(path.join(__dirname, "../../python/trueseed/descriptors.binpb"));
const schema = createFileRegistry(fromBinary(FileDescriptorSetSchema, descriptors));
const reasonOf = (error) => error.metadata?.get("trueseed-reason");

// Each attempt sends the same message, so a report keeps its request id and is made once.
const withTokenAndRetries = (token) => (next) => async (request) => {
  request.header.set("authorization", `Bearer ${token}`);
  for (const giveUp = Date.now() + PATIENCE_MS; ; await sleep(500)) {
    try {
      return await next(request);
    } catch (error) {
      const passing = [Code.Unavailable, Code.Aborted].includes(error.code) || reasonOf(error) === "RATE_LIMITED";
      if (!(passing || reasonOf(error) === "OVERLOADED") || Date.now() > giveUp) throw error;
    }
  }
};

async function main([name, seeds], { TRUESEED_URL, TRUESEED_TOKEN, TRUESEED_TLS_CA }) {
  if (!/^\d{1,9}$/.test(seeds) || !TRUESEED_TOKEN) throw new Error("give ROUND and SEEDS, and set TRUESEED_TOKEN");
  const transport = createConnectTransport({
    baseUrl: TRUESEED_URL || "http://127.0.0.1:7462",
    httpVersion: "1.1",
    useBinaryFormat: false,
    nodeOptions: TRUESEED_TLS_CA ? { ca: readFileSync(TRUESEED_TLS_CA) } : {},
    interceptors: [withTokenAndRetries(TRUESEED_TOKEN)],
  });
  const client = createClient(schema.getService("trueseed.v1.TrueseedService"), transport);
  await client.submitReport({ round: name, budget: { case: "seeds", value: Number(seeds) }, requestId: randomUUID() });

  // The round is read again after any news, so no event between two calls is missed.
  for (let after; ; ) {
    const round = await client.getRound({ name });
    if (round.assignments.length > 0) return round.assignments[0].seeds.forEach((seed) => console.log(seed));
    if (round.endTime) throw new Error("the round was cancelled");
    after = (await client.listEvents({ after, pageSize: 1000, waitSeconds: 30 })).lastId;
  }
}

main(process.argv.slice(2), process.env).catch((error) => {
  console.error(error.message, reasonOf(error) ?? "");
  process.exitCode = 1;
});
