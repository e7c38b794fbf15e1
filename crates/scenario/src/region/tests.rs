use std::collections::BTreeSet;
use std::path::Path;

use motecache_mote::{Attribute, NodeId, RegionQuery, Time};

use super::sensing::formula;
use crate::{Plan, Registry, ScenarioBuilder, ScenarioError};

fn try_plan(settings: &[&str]) -> Result<Plan, ScenarioError> {
    let mut builder = ScenarioBuilder::open(Path::new("pcc"))?;
    let small = ["topology.nodes=200", "workload.start_s=100"];
    small.iter().chain(settings).try_for_each(|setting| builder.set(setting))?;
    Plan::new(builder.scenario(&Registry::default())?)
}

fn with_trace(text: &str, settings: &[&str]) -> Result<Plan, ScenarioError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    try_plan(&[&[format!("sensing.trace={}", file.path().display()).as_str()], settings].concat())
}

fn queries_of(plan: &Plan) -> Vec<RegionQuery> {
    let demand = plan.node(plan.field().sink().unwrap()).region_demand.unwrap();
    (0..).map_while(|slot| demand.slot(slot)).flat_map(|(_, queries)| queries).collect()
}

fn queries(settings: &[&str]) -> Vec<RegionQuery> {
    queries_of(&try_plan(settings).unwrap())
}

fn read(plan: &Plan, node: u32, attribute: u8, seconds: f64) -> Option<f32> {
    plan.sensing().unwrap().read(NodeId(node), Attribute(attribute), Time::from_secs_f64(seconds))
}

#[test]
fn the_formula_by_hand() {
    // ln(0.5 · 18 + 1) + 20
    assert!((formula(0.5, 18.0, 20.0) - 22.302_585).abs() < 1e-6);
}

#[test]
fn each_sensor_measures_one_attribute_that_rises_with_the_logarithm_of_time() {
    let plan = try_plan(&[]).unwrap();
    let mut rise = 0.0;
    for node in 0..200 {
        let [Attribute(own)] = plan.node(NodeId(node)).setup.node.attributes[..] else { panic!() };
        assert_eq!(read(&plan, node, own + 1, 100.0), None);
        rise += read(&plan, node, own, 6040.0).unwrap() - read(&plan, node, own, 100.0).unwrap();
    }
    // After 99 minutes at k near 1, about ln 100.
    assert!((rise / 200.0 - 4.6).abs() < 0.1, "{rise}");
}

#[test]
fn the_workload_depends_on_the_seed_and_not_on_the_protocol() {
    let workload = |setting: &str| {
        let plan = try_plan(&["region.area=moving", "region.attribute_pool=8", setting]).unwrap();
        (queries_of(&plan), (0..2000).map(|i| read(&plan, i / 10, (i % 10) as u8, 500.0)).collect())
    };
    let pcc: (_, Vec<_>) = workload("protocol=pcc");
    assert_eq!(pcc, workload("protocol=mqp"));
    let other = workload("seed=2");
    assert!(pcc.0 != other.0 && pcc.1 != other.1);
}

#[test]
fn queries_draw_the_set_number_of_attributes_from_their_pool() {
    let same = queries(&["region.attributes=2", "region.queries_per_slot=3", "region.slots=5"]);
    assert_eq!(same.len(), 15);
    assert!(
        same.iter()
            .all(|q| q.attributes == [Attribute(0), Attribute(1)] && q.area.width() == 350.0)
    );
    let drawn = queries(&["region.attributes=2", "region.attribute_pool=3"]);
    let sets: BTreeSet<_> = drawn.into_iter().map(|query| query.attributes).collect();
    assert_eq!(Vec::from_iter(sets), [[0, 1], [0, 2], [1, 2]].map(|set| set.map(Attribute)));
}

#[test]
fn the_region_of_interest_moves_a_step_at_a_time_within_the_field() {
    let moving = queries(&["region.area=moving", "region.query_side=1", "region.slots=200"]);
    let step = |pair: &[RegionQuery]| pair[0].area.centre().distance(pair[1].area.centre());
    let steps: Vec<f64> = moving.windows(2).map(step).collect();
    // 2% of 350 m, and less where it rebounds.
    assert!(steps.iter().all(|&step| step < 7.001));
    assert!(steps.iter().filter(|&&step| step > 6.999).count() > 180);
    for RegionQuery { area, .. } in moving {
        assert!((area.width() - 175.0).abs() < 1e-9);
        assert!(area.min_x.min(area.min_y) >= 0.0 && area.max_x.max(area.max_y) <= 350.0);
    }
}

#[test]
fn dense_and_sparse_queries_stay_in_their_quarters() {
    for (area, on_diagonal) in [("region.area=dense", true), ("region.area=sparse", false)] {
        for RegionQuery { area, .. } in queries(&[area]) {
            assert_eq!((area.min_x < 175.0) == (area.max_y <= 175.0), on_diagonal, "{area:?}");
            let straddles = |low: f64, high: f64| low < 175.0 && 175.0 < high;
            assert!(!straddles(area.min_x, area.max_x) && !straddles(area.min_y, area.max_y));
        }
    }
}

const TRACE: &str = "time,node,light,temperature\n0,3,100,20\n60,3,,21\n90,4,300,\n0,far,1,1\n";

#[test]
fn a_trace_holds_each_value_until_the_next() {
    let plan = with_trace(TRACE, &[]).unwrap();
    let temperatures = [99.0, 100.0, 159.0, 160.0, 9e3].map(|at| read(&plan, 3, 0, at));
    assert_eq!(temperatures, [None, Some(20.0), Some(20.0), Some(21.0), Some(21.0)]);
    assert_eq!(plan.node(NodeId(4)).setup.node.attributes, [Attribute(1)]);
    let notices = plan.notices().join("\n");
    for part in ["left out 1 of", "nothing for 198 of", "ends after 90 s", "queries ask for 2"] {
        assert!(notices.contains(part), "{notices}");
    }
}

#[test]
fn columns_and_a_starting_point_can_be_chosen() {
    let plan = with_trace(TRACE, &["sensing.columns=['Light']", "sensing.skip_s=90"]).unwrap();
    assert_eq!([read(&plan, 4, 0, 100.0), read(&plan, 3, 1, 100.0)], [Some(300.0), None]);
}

#[test]
fn a_trace_that_cannot_be_used_is_refused_with_the_cause() {
    let refusals = [
        (with_trace(TRACE, &["sensing.columns=['ligth']"]), "Did you mean `light`?"),
        (with_trace("time,node,light\n0,far,1\n", &[]), "such as \"far\""),
        (try_plan(&["sensing.skip_s=5"]), "without `sensing.trace`"),
    ];
    for (result, cause) in refusals {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
