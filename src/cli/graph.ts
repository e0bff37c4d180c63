import { childrenOf, chosenStep, type Library, resolveScenarios, type Step } from "../compose/scenario.ts";
import { UsageFailure } from "../problem.ts";
import { quoted } from "../text/words.ts";
import type { Handler } from "./command.ts";
import { Session } from "./session.ts";

interface GraphNode {
  id: string;
  kind: Step["kind"];
  name: string;
  edges: { to: string; via?: string }[];
}

type Graph = ReadonlyMap<string, GraphNode>;

export const graph: Handler = async (call) => {
  const { terminal, args } = call;
  const { format = "tree", json } = call.options;
  if (format !== "tree" && format !== "mermaid")
    throw new UsageFailure(`--format takes tree or mermaid, not ${quoted(format)}.`);
  const { project } = new Session(call).settings();
  const chosen = args.length > 0 ? args : [...project.scenarios.keys()];
  // This reports a cycle or a missing name as a run would.
  resolveScenarios(chosen, project);
  const roots = chosen.map((name) => chosenStep(name, project));
  const nodes = collect(roots, project);
  if (json) {
    const edges = [...nodes.values()].flatMap(({ id, edges }) =>
      edges.map((edge) => ({ from: id, ...edge })),
    );
    return void terminal.json({
      nodes: [...nodes.values()].map(({ id, kind, name }) => ({ id, kind, name })),
      edges,
    });
  }
  const nested = new Set(
    args.length > 0 ? [] : [...nodes.values()].flatMap(({ edges }) => edges.map(({ to }) => to)),
  );
  const tops = roots.map(idOf).filter((id) => !nested.has(id));
  terminal.result((format === "tree" ? drawTree(tops, nodes) : drawMermaid(nodes)).join("\n"));
  return 0;
};

function idOf({ kind, name }: Step): string {
  return kind === "scenario" ? `@${name}` : name;
}

function collect(roots: readonly Step[], library: Library): Graph {
  const steps = new Map(roots.map((step) => [idOf(step), step]));
  const nodes = new Map<string, GraphNode>();
  for (const [id, step] of steps) {
    const children = childrenOf(step, library);
    for (const child of children) if (!steps.has(idOf(child))) steps.set(idOf(child), child);
    nodes.set(id, {
      id,
      kind: step.kind,
      name: step.name,
      edges: children.map((child) => ({ to: idOf(child), via: child.via })),
    });
  }
  return nodes;
}

/** What has been drawn once is not unfolded again, or the tree would grow exponentially. */
function drawTree(tops: readonly string[], nodes: Graph): string[] {
  const lines: string[] = [];
  const drawn = new Set<string>();
  const pending = tops.toReversed().map((to) => ({ to, note: "", lead: "", indent: "" }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { to, note, lead, indent } = next;
    const edges = nodes.get(to)?.edges ?? [];
    const isRepeat = drawn.has(to) && edges.length > 0;
    lines.push(`${lead}${to}${note}${isRepeat ? " (as above)" : ""}`);
    drawn.add(to);
    for (const [at, edge] of isRepeat ? [] : edges.toReversed().entries()) {
      pending.push({
        to: edge.to,
        note: edge.via && edge.via !== "depends_on" ? ` (${edge.via})` : "",
        lead: `${indent}${at === 0 ? "└── " : "├── "}`,
        indent: `${indent}${at === 0 ? "    " : "│   "}`,
      });
    }
  }
  return lines;
}

/** Names become labels, never ids: Mermaid would read "end" or a quote as syntax. */
function drawMermaid(nodes: Graph): string[] {
  const ids = new Map([...nodes.keys()].map((id, at) => [id, `n${at}`]));
  const label = (name: string): string =>
    `"${name.replace(/[^\p{L}\p{N} ._-]/gu, (sign) => `#${sign.codePointAt(0)};`)}"`;
  return [
    "flowchart LR",
    ...[...nodes.values()].map(
      ({ id, kind, name }) =>
        `  ${ids.get(id)}${kind === "scenario" ? `([${label(name)}])` : `[${label(name)}]`}`,
    ),
    ...[...nodes.values()].flatMap(({ id, edges }) =>
      edges.map(({ to, via }) => `  ${ids.get(id)} ${via ? `-->|${via}|` : "-.->"} ${ids.get(to)}`),
    ),
  ];
}
