"""A small stand-in for Overpass and Nominatim on loopback, and a writer of OSM files."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse
from xml.sax.saxutils import quoteattr

import shapely


def _tags_xml(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


def osm_xml(nodes, ways, node_tags=None, relations=None):
    """Write nodes {id: (lon, lat)}, ways {id: (node ids, tags)} and {node id: tags} as OSM XML.

    Relations are {id: (members, tags)}, and a member is (type, id, role).
    """
    parts = [
        f'<node id="{id_}" lon="{x}" lat="{y}">{_tags_xml((node_tags or {}).get(id_, {}))}</node>'
        for id_, (x, y) in nodes.items()
    ]
    for id_, (refs, tags) in ways.items():
        inner = [f'<nd ref="{ref}"/>' for ref in refs]
        inner.append(_tags_xml(tags))
        parts.append(f'<way id="{id_}">{"".join(inner)}</way>')
    for id_, (members, tags) in (relations or {}).items():
        inner = [
            f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members
        ]
        parts.append(f'<relation id="{id_}">{"".join(inner)}{_tags_xml(tags)}</relation>')
    return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(parts) + "\n</osm>\n"


class OsmServer(HTTPServer):
    """Serves its ways, and one `place` that surrounds them.

    `script` lists how to answer the next requests: `limited`, `refused`, `garbled`, `partial`,
    `cut` or `slow`. `requests` holds the path of each request so far, and `agents` who sent them.
    `node_tags` gives nodes their tags, and `matches` replaces what a search finds.
    """

    def __init__(self, nodes, ways, place):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.nodes, self.ways, self.place = nodes, ways, place
        self.script, self.requests = [], []
        self.agents, self.node_tags, self.matches = set(), {}, None
        self.relations = {}
        self.url = f"http://127.0.0.1:{self.server_port}"

    def options(self, cache_dir):
        """The options that point a download here."""
        return {"overpass_url": self.url, "nominatim_url": self.url, "cache_dir": cache_dir}

    def search(self, query):
        if self.matches is not None:
            return self.matches
        if query != self.place:
            return []
        area = shapely.MultiPoint(list(self.nodes.values())).buffer(0.001).envelope
        west, south, east, north = area.bounds
        found = {"display_name": f"{query}, Testland", "importance": 1, "lat": south, "lon": west}
        shape = {"boundingbox": [south, north, west, east], "geojson": area.__geo_interface__}
        return [found | shape]

    def interpret(self, query):
        numbers = [float(text) for text in re.search(r"poly:'(.*?)'", query)[1].split()]
        area = shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))
        wanted = re.findall(r'\["(\w+)"~"(.*?)"\]', query)
        ways = [
            {"type": "way", "id": id_, "nodes": refs, "tags": tags}
            for id_, (refs, tags) in self.ways.items()
            if any(re.search(values, tags.get(key, "")) for key, values in wanted)
            and area.intersects(shapely.LineString([self.nodes[ref] for ref in refs]))
        ]
        relations = self._find_relations({way["id"] for way in ways}) if "rel(bw" in query else []
        named = {m["ref"] for own in relations for m in own["members"] if m["type"] == "way"}
        ways += [
            {"type": "way", "id": id_, "nodes": self.ways[id_][0], "tags": self.ways[id_][1]}
            for id_ in (named & self.ways.keys()) - {way["id"] for way in ways}
        ]
        nodes = [
            {"type": "node", "id": ref, "lon": self.nodes[ref][0], "lat": self.nodes[ref][1]}
            | {"tags": self.node_tags.get(ref, {})}
            for ref in sorted({ref for way in ways for ref in way["nodes"]})
        ]
        return {"elements": nodes + ways + relations}

    def _find_relations(self, ways):
        return [
            {"type": "relation", "id": id_, "tags": tags}
            | {"members": [dict(zip(("type", "ref", "role"), m, strict=True)) for m in members]}
            for id_, (members, tags) in self.relations.items()
            if any(kind == "way" and ref in ways for kind, ref, _ in members)
        ]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(self.server.search(parse_qs(urlparse(self.path).query)["q"][0]))

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self._answer(self.server.interpret(form["data"][0]))

    def _answer(self, data):
        self.server.requests.append(urlparse(self.path).path)
        mood = self.server.script.pop(0) if self.server.script else "well"
        self.server.agents.add(self.headers["User-Agent"])
        if mood == "slow":
            self.rfile.read()  # Until the client hangs up.
            return
        if mood == "partial":
            data["remark"] = "runtime error: Query timed out"
        body = json.dumps(data) if mood in ("well", "partial") else "<html>Sorry</html>"
        self.send_response({"limited": 429, "refused": 403}.get(mood, 200))
        self.send_header("Retry-After", "0")
        if mood == "cut":
            self.send_header("Content-Length", str(2 * len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving(nodes, ways, place="Testville"):
    """Run an `OsmServer` in a thread."""
    with OsmServer(nodes, ways, place) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
