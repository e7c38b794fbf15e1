"""The kinds of panel and their layout, made with Grafana's own SDK."""

import json
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, dashboard, prometheus, timeseries
from grafana_foundation_sdk.builders.stat import Panel as StatPanel
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    LegendDisplayMode,
    LegendPlacement,
    SortOrder,
    StackingMode,
    TooltipDisplayMode,
)
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DashboardLinkType,
    DataSourceRef,
    VariableRefresh,
    VariableSort,
)

DATASOURCE = DataSourceRef(type_val="prometheus", uid="prometheus")
GRID_WIDTH = 24
TAG = "motecache"

Panel = StatPanel | timeseries.Panel
Rows = list[list[Panel]]


def stat(title: str, unit: str, query: str) -> StatPanel:
    # An instant query, so that it cannot show a dead node's last value.
    target = prometheus.Dataquery().ref_id("A").expr(query).legend_format(title).instant()
    panel = StatPanel().title(title).unit(unit).height(4).with_target(target).color_mode(BigValueColorMode.NONE)
    return panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))


def lines(title: str, unit: str, queries: dict[str, str]) -> timeseries.Panel:
    """`queries` maps each legend to its query."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(LegendDisplayMode.LIST)
    panel = timeseries.Panel().title(title).unit(unit).height(8).legend(legend.placement(LegendPlacement.BOTTOM))
    for ref, (name, query) in zip(ascii_uppercase, queries.items(), strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(ref).expr(query).legend_format(name).range())
    return panel.tooltip(common.VizTooltipOptions().mode(TooltipDisplayMode.MULTI).sort(SortOrder.DESCENDING))


def stacked(title: str, unit: str, queries: dict[str, str]) -> timeseries.Panel:
    return lines(title, unit, queries).fill_opacity(40).stacking(common.StackingConfig().mode(StackingMode.NORMAL))


def choice(name: str, query: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).label(name.capitalize()).datasource(DATASOURCE).query(query)
    return variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).sort(VariableSort.NUMERICAL_ASC)


def board(title: str, rows: Rows) -> dashboard.Dashboard:
    siblings = dashboard.DashboardLink(TAG).type(DashboardLinkType.DASHBOARDS).tags([TAG]).keep_time(True)
    builder = dashboard.Dashboard(title).tags([TAG]).link(siblings).refresh("10s").time("now-15m", "now")
    spans = [(panel, GRID_WIDTH // len(row)) for row in rows for panel in row]
    for number, (panel, span) in enumerate(spans, start=1):
        builder.with_panel(panel.id(number).span(span).datasource(DATASOURCE))
    return builder.tooltip(DashboardCursorSync.CROSSHAIR)


def render(builder: dashboard.Dashboard) -> str:
    """One line per key and per panel keeps the files short and their diffs readable."""
    encode = JSONEncoder(sort_keys=True).encode
    fields = json.loads(encode(builder.build()))
    listed = ",\n".join(f"    {encode(panel)}" for panel in fields.pop("panels"))
    keys = "".join(f'  "{key}": {encode(value)},\n' for key, value in fields.items())
    return f'{{\n{keys}  "panels": [\n{listed}\n  ]\n}}\n'
