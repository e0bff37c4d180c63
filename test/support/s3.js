import { createRequire } from "node:module";
import { PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { defer } from "./cleanup.js";
import { scratchFolder } from "./sandbox.js";

/** An S3 server on loopback whose bucket `dumps` has these objects. It gives the variables that lead to it. */
export async function serveS3(objects) {
  const S3rver = createRequire(import.meta.url)("s3rver");
  const server = new S3rver({
    address: "127.0.0.1",
    port: 0,
    silent: true,
    directory: scratchFolder(),
    configureBuckets: [{ name: "dumps" }],
  });
  const { port } = await server.run();
  defer(() => server.close());
  const endpoint = `http://127.0.0.1:${port}`;
  const credentials = { accessKeyId: "S3RVER", secretAccessKey: "S3RVER" };
  const client = new S3Client({ endpoint, credentials, region: "us-east-1", forcePathStyle: true });
  for (const [Key, Body] of Object.entries(objects))
    await client.send(new PutObjectCommand({ Bucket: "dumps", Key, Body }));
  client.destroy();
  return { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: "S3RVER", AWS_SECRET_ACCESS_KEY: "S3RVER" };
}
