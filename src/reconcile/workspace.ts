import { dirname, join } from "node:path";
import { lastSegment, parseImage } from "../compose/image.ts";
import type { Context } from "../context.ts";
import type { ComposeProject } from "../docker/compose-command.ts";
import type { ComposeIdentity } from "../docker/container.ts";
import type { Wanted } from "../docker/inventory.ts";
import { followLinksIfAble } from "../files/paths.ts";
import { Failure } from "../problem.ts";
import { CONFIG_NAME } from "../project/locate.ts";
import { OutputFile } from "../project/output-file.ts";
import { OverrideReader } from "../project/override-file.ts";
import { type Project, ProjectReader } from "../project/project.ts";
import { type ReferenceRequest, referenceRequest } from "../reference/request.ts";
import type { Selection } from "../state/formats.ts";
import type { StateHome } from "../state/home.ts";
import { ProjectState } from "../state/project-state.ts";
import { DAY, parseDuration } from "../text/duration.ts";
import { interpolate } from "../text/interpolate.ts";
import { textOf } from "../yaml/value.ts";

/** A change to the selection. It is applied to the stored one under the lock, so that no update is lost. */
export type SelectionEdit = (selection: Selection) => Selection;

/** The project's files and the person's selection, with the defaults filled in. */
export interface Settings {
  project: Project;
  selection: Selection;
  scenarios: readonly string[];
  env: string;
  since: number;
  sinceText: string;
  request?: ReferenceRequest;
  wanted: Wanted;
}

/** One project: its files, its generated file and its state. */
export class Workspace {
  readonly reader: ProjectReader;
  readonly state: ProjectState;
  readonly override: OverrideReader;
  private outputFile?: OutputFile;
  private derived?: { project: Project; env: string; request?: ReferenceRequest; wanted: Wanted };

  constructor(
    readonly folder: string,
    readonly context: Context,
    readonly home: StateHome,
  ) {
    this.reader = new ProjectReader(folder, context);
    this.override = new OverrideReader(folder, context.now);
    this.state = new ProjectState(home, folder);
  }

  selection(edit?: SelectionEdit): Selection {
    const stored = this.state.currentSelection();
    const { isForeign, problem } = this.state.selection;
    // Going on without it would write a file that the person has not chosen.
    if (isForeign && problem) throw new Failure(problem.code, problem.message);
    return edit ? edit(stored) : stored;
  }

  settings(edit?: SelectionEdit): Settings {
    const selection = this.selection(edit);
    const project = this.reader.read(selection.config ?? join(this.folder, CONFIG_NAME));
    const { defaults, reference } = project.config;
    const env = selection.env ?? defaults.env;
    const sinceText = selection.since ?? defaults.since;
    if (this.derived?.project !== project || this.derived.env !== env) {
      const request = reference && referenceRequest(reference, env, project.variables);
      this.derived = { project, env, request, wanted: wantedImages(project) };
    }
    const scenarios = selection.scenarios.length > 0 ? selection.scenarios : defaults.scenarios;
    return { ...this.derived, selection, scenarios, sinceText, since: parseDuration(sinceText) ?? DAY };
  }

  /** Enough to reach the containers while the project is broken. Their labels name the file, so no name is needed. */
  asLastWritten(): (ComposeProject & ComposeIdentity) | undefined {
    const output = this.state.ports.read()?.output;
    if (!output) return undefined;
    return {
      folder: this.folder,
      home: this.context.home,
      variables: this.reader.variables(),
      config: { output },
      composeFolder: followLinksIfAble(dirname(output)),
      composeName: "",
    };
  }

  output(path: string): OutputFile {
    if (this.outputFile?.path !== path) this.outputFile = new OutputFile(path, this.folder, this.context.now);
    return this.outputFile;
  }
}

function wantedImages({ fragments, variables }: Project): Wanted {
  const wanted = new Set<string>();
  for (const { definition } of fragments.values()) {
    const image = textOf(definition.get("image"));
    if (image) wanted.add(lastSegment(parseImage(interpolate(image, variables).text).repository));
  }
  return wanted;
}
