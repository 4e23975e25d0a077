"""Against BehaviorTree.CPP's own traces, and other projects' files."""

import json


def test_all_traces_match(data, cli, tmp_path):
    traces = [json.loads(line) for line in (data / "tree_traces" / "traces.jsonl").read_text().splitlines()]
    for trace in traces:
        (tmp_path / f"{trace['id']}.xml").write_text(trace["xml"])
    results = cli("dry-run", *(f"{trace['id']}.xml" for trace in traces), "--ticks", 12, "--json").json
    assert len(results) == 300
    assert [t["id"] for t, result in zip(traces, results, strict=True) if result["ticks"] != t["ticks"]] == []


def test_other_projects_files_pass_with_stubs(data, cli):
    files = [path for path in (data / "tree_files").rglob("*") if path.suffix in (".xml", ".btproj")]
    runs = cli("dry-run", *files, "--stub", "--ticks", 300, "--json").json
    assert [len(run["ticks"]) for run in runs] == [300 * ("nav2_tree_nodes" not in str(file)) for file in files]
    reports = cli("check", *files, "--stub", "--json").json
    assert [report["ok"] for report in reports] == [True] * 41
