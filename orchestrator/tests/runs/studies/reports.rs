//! What tables and reports hold.

use super::support::{json, small_study};

#[test]
fn a_protocol_compared_with_itself_has_no_winner() {
    let (out, _) =
        small_study().run(0, "compare small.toml --protocols simple,simple --seeds 3 --json");
    let results = json(&out);
    assert_eq!(results["protocols"][1]["protocol"], "simple (2)");
    assert_eq!(results["protocols"][0]["metrics"], results["protocols"][1]["metrics"]);
    let verdicts = results["verdicts"].as_object().unwrap();
    assert!(verdicts.len() > 5 && verdicts.values().all(|verdict| verdict["winner"].is_null()));
}

#[test]
fn a_comparison_holds_the_runs_that_run_makes() {
    let dir = small_study();
    let (table, _) = dir.run(0, "compare small.toml --protocols none,simple --seeds 4 --out c");
    let hits = table.lines().find(|line| line.contains("cache hits")).unwrap();
    assert!(hits.ends_with("simple") && table.contains("(0/4)"), "{table}");
    let (run, _) =
        dir.run(0, "run small.toml --engine in-process --protocol simple --seed 3 --json");
    let row = format!("simple,3,{},", json(&run)["digest"].as_str().unwrap());
    assert!(dir.read("c/runs.csv").contains(&row));
}

#[test]
fn results_name_their_stack_and_note_free_routes() {
    const FREE: &str = "routes came from the true graph";
    let dir = small_study();
    let (table, _) = dir.run(0, "compare small.toml --protocols simple --seeds 1 --out c");
    assert!(table.contains("dcf access, first-order energy, aodv routing"), "{table}");
    assert!(!table.contains("true graph") && !dir.read("c/report.html").contains("true graph"));

    let sweep = "sweep small.toml --vary routing.kind=aodv,static --set cache.policy=fifo";
    let (table, _) = dir.run(0, &format!("{sweep} --seeds 1 --out s"));
    for text in [table, dir.read("s/report.html")] {
        assert!(text.contains("aodv or static routing, fifo eviction") && text.contains(FREE));
    }
    let results = json(&dir.read("s/results.json"));
    let stack = |setting: usize| &results["settings"][setting]["protocols"][0]["stack"];
    assert!(stack(0)["routing"] == "aodv" && stack(0)["true_graph"] == false);
    assert!(stack(1)["routing"] == "static" && stack(1)["true_graph"] == true);

    dir.run(0, "run small.toml --engine in-process --set routing.kind=static --out r");
    dir.run(0, "report r");
    assert!(dir.read("r/report.html").contains(FREE));
}

#[test]
fn reports_hold_every_plot_and_escape_names() {
    let dir = small_study();
    for name in ["=<b>&.csv", "plain.csv"] {
        dir.write(name, "id,x,y\n<script>a,0,0\n<script>b,30,0\n<script>c,60,0\n");
    }
    dir.run(0, "sweep small.toml --vary topology.layout==<b>&.csv,plain.csv --seeds 2 --out s");
    dir.run(0, "run small.toml --engine in-process --layout plain.csv --out r");
    assert_eq!(dir.run(0, "report r").0.trim(), "r/report.html");
    for directory in ["s", "r"] {
        let page = dir.read(&format!("{directory}/report.html"));
        assert!(page.contains("Sensor &lt;script&gt;") && !page.contains("<script"));
        assert!(!page.contains("src=") && !page.contains("href="));
        for (plot, label) in [
            ("hits-by-kind", "share of issued requests (%)"),
            ("latency-distribution", "latency (ms)"),
            ("living-nodes", "time (s)"),
            ("energy-by-kind", "energy (J)"),
            ("energy-map-0-nicoca", "x (m)"),
        ] {
            let svg = dir.read(&format!("{directory}/plots/{plot}.svg"));
            assert!(svg.contains(label) && page.contains(&svg), "{directory}: {plot}");
        }
    }
    let svg = dir.read("s/plots/latency_mean_s-by-topology-layout.svg");
    assert!(svg.contains("=&lt;b&gt;&amp;.csv") && !svg.contains("<b>"));
    assert!(dir.read("s/runs.csv").contains("\n'=<b>&.csv,nicoca,1,"));
    dir.refuses("report .", "holds no finished run");
}
