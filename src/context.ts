export type Environment = Readonly<Record<string, string | undefined>>;

/** All that handel learns from its process. The entry point builds it; the rest is handed it. */
export interface Context {
  env: Environment;
  cwd: string;
  home: string;
  platform: NodeJS.Platform;
  now: () => number;
  stdin: NodeJS.ReadStream;
  stdout: NodeJS.WriteStream;
  stderr: NodeJS.WriteStream;
  installation: Installation;
}

export interface Installation {
  version: string;
  /** The Node binary that runs this process. */
  node: string;
  /** The folder of the built files: scripts, templates and the catalogue. */
  folder: string;
  /** The script behind the `handel` command. */
  entry: string;
}
