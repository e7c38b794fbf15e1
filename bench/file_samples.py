"""Input files of any size, in each format that motecache reads. They are generated line by line to save memory."""

import gzip
import json
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

Lines = Iterator[str]
Sample = Callable[[int], Lines]

# The nodes that links, requests, readings and movement are about.
NODES = 500
SPACING_M = 10
OOXML_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def grid(count: int) -> Iterator[tuple[int, int, int]]:
    side = int(count**0.5) + 1
    return ((node, node % side * SPACING_M, node // side * SPACING_M) for node in range(count))


def geographic_grid(count: int) -> Iterator[tuple[int, str, str]]:
    return ((node, f"{8 + x / 75_900:.7f}", f"{47 + y / 111_200:.7f}") for node, x, y in grid(count))


def pairs(count: int) -> Iterator[tuple[int, int]]:
    return ((row % NODES, (row % NODES + 1 + row // NODES) % NODES) for row in range(count))


def waypoints(count: int) -> Iterator[tuple[int, int, int, int]]:
    """The node, time, x and y of `count` waypoints, by time."""
    return ((node, 10 * step, x + step % 2, y) for step in range(max(count // NODES, 2)) for node, x, y in grid(NODES))


def table(count: int) -> Lines:
    yield "id,x,y"
    yield from (f"{node},{x},{y}" for node, x, y in grid(count))


def degrees(count: int) -> Lines:
    yield "id,longitude,latitude"
    yield from (f"{node},{east},{north}" for node, east, north in geographic_grid(count))


def json_list(count: int) -> Lines:
    yield "["
    yield from ("," * (node > 0) + json.dumps({"id": node, "x": x, "y": y}) for node, x, y in grid(count))
    yield "]"


def geojson(count: int) -> Lines:
    yield '{"type": "FeatureCollection", "features": ['
    for node, east, north in geographic_grid(count):
        point = {"type": "Point", "coordinates": [float(east), float(north)]}
        yield "," * (node > 0) + json.dumps({"type": "Feature", "properties": {"name": node}, "geometry": point})
    yield "]}"


def kml(count: int) -> Lines:
    yield "<kml><Document>"
    for _, east, north in geographic_grid(count):
        yield f"<Placemark><name>pin</name><Point><coordinates>{east},{north}</coordinates></Point></Placemark>"
    yield "</Document></kml>"


def gpx(count: int) -> Lines:
    yield "<gpx>"
    yield from (
        f'<wpt lat="{north}" lon="{east}"><name>{node}</name></wpt>' for node, east, north in geographic_grid(count)
    )
    yield "</gpx>"


def graphml(count: int) -> Lines:
    yield '<graphml><key id="x" for="node"/><key id="y" for="node"/><graph edgedefault="undirected">'
    for node, x, y in grid(count):
        yield f'<node id="{node}"><data key="x">{x}</data><data key="y">{y}</data></node>'
        yield f'<edge source="{node}" target="{(node + 1) % count}"/>'
    yield "</graph></graphml>"


def cooja(count: int) -> Lines:
    yield "<simconf><simulation><radiomedium>a.DirectedGraphMedium"
    for node in range(count):
        yield f"<edge><source>{node}</source><dest><radio>{(node + 1) % count}</radio><ratio>0.9</ratio></dest></edge>"
    yield "</radiomedium>"
    for node, x, y in grid(count):
        yield f'<mote><interface_config>a.Position<pos x="{x}" y="{y}"/></interface_config>'
        yield f"<interface_config>a.MoteID<id>{node}</id></interface_config></mote>"
    yield "</simulation></simconf>"


def otns(count: int) -> Lines:
    yield "nodes:"
    yield from (f"  - id: {node}\n    type: router\n    pos: [{x}, {y}, 0]" for node, x, y in grid(count))


def castalia(count: int) -> Lines:
    yield f"[General]\nSN.numNodes = {count}"
    yield from (f"SN.node[{node}].xCoor = {x}\nSN.node[{node}].yCoor = {y}" for node, x, y in grid(count))


def ns2(count: int) -> Lines:
    yield from (f"$node_({node}) set X_ {x}\n$node_({node}) set Y_ {y}" for node, x, y in grid(NODES))
    yield from (f'$ns_ at {time} "$node_({node}) setdest {x} {y} 1"' for node, time, x, y in waypoints(count))


def bonnmotion(count: int) -> Lines:
    for _, x, y in grid(NODES):
        yield " ".join(f"{10 * step}.0 {x + step % 2} {y}" for step in range(max(count // NODES, 2)))


def cooja_positions(count: int) -> Lines:
    return (f"{node} {time}.0 {x} {y}" for node, time, x, y in waypoints(count))


def links(count: int) -> Lines:
    yield "from,to,delivery"
    yield from (f"{sender},{receiver},0.9" for sender, receiver in pairs(count))


def k7(count: int) -> Lines:
    yield json.dumps({"node_count": NODES, "channels": [11], "start_date": "2021-03-01T00:00:00.0"})
    yield "datetime,src,dst,channel,mean_rssi,pdr,tx_count"
    for row in range(count):
        minute, sender = divmod(row, NODES)
        time = f"2021-03-01T{minute // 60:02}:{minute % 60:02}:00.0"
        yield f"{time},{sender},{(sender + 1) % NODES},11,-70,{0.9 - minute % 2 / 10:.1f},100"


def tossim(count: int) -> Lines:
    return (f"gain\t{sender}\t{receiver}\t-70.5" for sender, receiver in pairs(count))


def requests(count: int) -> Lines:
    yield "time,object,size,op"
    yield from (f"{row},k{row * row % 997},200,{'get' if row % 10 else 'set'}" for row in range(count))


def readings(count: int) -> Lines:
    yield "time,node,temperature,humidity"
    yield from (f"{row // NODES * 30},{row % NODES},{20 + row % 7 / 10},{40 + row % 11}" for row in range(count))


def write_text(path: Path, lines: Iterable[str]) -> None:
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_gzip(path: Path, lines: Iterable[str]) -> None:
    with gzip.open(path, "wt") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_xlsx(path: Path, lines: Iterable[str]) -> None:
    """Only the parts of a workbook that hold its one sheet."""

    def cell(text: str) -> str:
        return f"<c><v>{text}</v></c>" if text[0].isdigit() else f'<c t="inlineStr"><is><t>{text}</t></is></c>'

    def relationship(kind: str, target: str) -> str:
        entry = f'<Relationship Id="rId1" Type="{OOXML_RELATIONSHIPS}/{kind}" Target="{target}"/>'
        return f"<Relationships>{entry}</Relationships>"

    rows = (f"<row>{''.join(map(cell, line.split(',')))}</row>" for line in lines)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("_rels/.rels", relationship("officeDocument", "xl/workbook.xml"))
        sheets = '<sheets><sheet name="a" sheetId="1" r:id="rId1"/></sheets>'
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="{OOXML_RELATIONSHIPS}">{sheets}</workbook>')
        book.writestr("xl/_rels/workbook.xml.rels", relationship("worksheet", "worksheets/sheet1.xml"))
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for text in chain(["<worksheet><sheetData>"], rows, ["</sheetData></worksheet>"]):
                sheet.write(text.encode())
