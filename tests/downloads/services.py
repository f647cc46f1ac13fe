"""Stand-ins for the providers, with their caps and quirks. All rows are invented."""

import io
import json
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    form: dict


@dataclass
class Reply:
    body: bytes | str | dict = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        query = dict(parse_qsl(url.query))
        request = Request(unquote(url.path), query, dict(self.headers), dict(parse_qsl(form)))
        self.server.requests.append(request)
        reply = self.server.first.pop(0) if self.server.first else None
        reply = reply or self.server.service(request)
        body = json.dumps(reply.body) if isinstance(reply.body, dict) else reply.body
        body = body.encode() if isinstance(body, str) else body
        with suppress(ConnectionError):
            self.send_response(reply.status)
            for key, value in {"Content-Length": len(body), **reply.headers}.items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(body[: reply.cut_at])

    do_POST = do_GET

    def log_message(self, *args):
        pass


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def events(count, start, end):
    """Evenly spaced events, the first at `start` itself."""
    rng = np.random.default_rng(0)
    table = {
        "id": [f"ev{number}" for number in range(count)],
        "time": pd.date_range(start, end, count + 1)[:-1].floor("s"),
        "lon": rng.uniform(130, 140, count).round(4),
        "lat": rng.uniform(30, 40, count).round(4),
        "mag": rng.uniform(2, 6, count).round(1),
    }
    return pd.DataFrame(table)


@dataclass
class Files:
    """A bucket: ranges, versions, and a list that comes two keys at a time."""

    files: dict
    cut_at: int | None = None

    def __call__(self, request):
        name = request.path.lstrip("/")
        if not name:
            return self.listing(request.query.get("marker", ""))
        if name not in self.files:
            return Reply("<Error><Code>NoSuchKey</Code></Error>", 404)
        body = self.files[name]
        headers = {"ETag": f'"{zlib.crc32(body)}"', "Accept-Ranges": "bytes"}
        if request.headers.get("If-Range") != headers["ETag"]:
            return Reply(body, 200, headers, self.cut_at)
        start = int(request.headers["Range"].removeprefix("bytes=").rstrip("-"))
        if start >= len(body):
            return Reply(status=416)
        headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        return Reply(body[start:], 206, headers, self.cut_at)

    def listing(self, marker):
        names = sorted(name for name in self.files if name > marker)
        entries = "".join(
            f"<Contents><Key>{name}</Key><LastModified>2026-01-01T00:00:00.000Z</LastModified>"
            f"<Size>{len(self.files[name])}</Size></Contents>"
            for name in names[:2]
        )
        return Reply(
            '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
            f"<IsTruncated>{str(len(names) > 2).lower()}</IsTruncated>{entries}</ListBucketResult>"
        )


def _fdsn_matches(table, query):
    table = table[table.time.between(query["starttime"], query["endtime"])]
    table = table[table.mag >= float(query.get("minmagnitude", -9))]
    if "minlongitude" in query:
        west, east = float(query["minlongitude"]), float(query["maxlongitude"])
        table = table[(table.lon - west) % 360 <= east - west]
        table = table[table.lat.between(float(query["minlatitude"]), float(query["maxlatitude"]))]
    return table


@dataclass
class Usgs:
    table: pd.DataFrame
    withheld: int = 0

    def __call__(self, request):
        known = r"(start|end)time|m(in|ax)(latitude|longitude|magnitude)|eventtype|format|orderby"
        if not all(re.fullmatch(f"{known}|limit", key) for key in request.query):
            return Reply("Error 400: Bad Request\n\nUnknown parameter", 400)
        found = _fdsn_matches(self.table, request.query)
        found = found if "type" in found else found.assign(type="earthquake")
        if "eventtype" in request.query:
            found = found[found["type"].isin(request.query["eventtype"].split(","))]
        found = found[: int(request.query.get("limit", 10**9))]
        if request.path == "/count":
            return Reply(str(len(found)))
        assert (request.path, request.query["format"]) == ("/query", "csv")
        if request.query.get("orderby") != "time-asc":
            found = found[::-1]
        if len(found) > 20_000:
            return Reply(f"{len(found)} matching events exceeds search limit of 20000.", 400)
        rows = [
            f"{e.time.isoformat()}.000Z,{e.lat},{e.lon},10,{e.mag},mb,,,,,us,{e.id},"
            f'2026-01-01T00:00:00.000Z,"Ōme, Japan",{e.type},,,,,reviewed,us,us'
            for e in found[self.withheld :].itertuples()
        ]
        header = (
            "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
            "horizontalError,depthError,magError,magNst,status,locationSource,magSource"
        )
        return Reply("\n".join([header, *rows, ""]))


@dataclass
class Ncedc:
    table: pd.DataFrame
    refuses: bool = False

    def __call__(self, request):
        assert (request.path, request.query["format"]) == ("/query", "text")
        if any(abs(float(v)) > 180 for key, v in request.query.items() if "longitude" in key):
            return Reply("Error 400: longitude out of range", 400)
        found = _fdsn_matches(self.table, request.query)
        if found.empty:
            return Reply(status=204)
        if self.refuses and len(found) > 10_000:
            return Reply("Request too large", 413)
        header = "#EventID | Time | Latitude | Longitude | Depth/km | Magnitude | EventType"
        rows = [
            f"{e.id}|{e.time.isoformat()}|{e.lat}|{e.lon}|5|{e.mag}|earthquake"
            for e in found[:10_000].itertuples()
        ]
        return Reply("\n".join([header, *rows, ""]))


@dataclass
class Empres:
    table: pd.DataFrame
    inclusive: str = "both"

    def __call__(self, request):
        assert request.path == "/getLatestEventsByDate"
        assert request.query.keys() >= {"disease", "diagnosis_status", "animal_type"}
        limits = request.query["start_date"], request.query["end_date"]
        found = self.table[self.table.time.dt.floor("D").between(*limits, self.inclusive)]
        header = (
            '"id_event","disease","serotype","latitude","longitude","locality","country","region",'
            '"observation_date","report_date","species","diagnosis_source","humans_affected",'
            '"humans_deaths","diagnosis_status"'
        )
        rows = [
            f"{e.id},Rabies,,{e.lat},{e.lon},A,Japan,{getattr(e, 'region', 'Asia')},"
            f"{e.time.date()},{e.time.date()},fox,WOAH,,,Confirmed"
            for e in found[:15_000].itertuples()
        ]
        return Reply("\n".join([header, *rows, ""]))


@dataclass
class Acled:
    table: pd.DataFrame
    limits: dict = field(default_factory=dict)
    token_lasts: int = 1000
    logins: int = 0
    uses: int = 0

    USERNAME, PASSWORD, TOKEN = "ada@example.org", 'c0rrect "hörse"/&', "t0ken-secret"

    def __call__(self, request):
        if request.path == "/oauth/token":
            return self.log_in(request.form)
        if request.headers.get("Authorization") != f"Bearer {self.TOKEN}{self.logins}":
            return Reply({"message": "Access denied"}, 403)
        self.uses += 1
        if self.uses > self.token_lasts:
            return Reply({"message": "Expired"}, 401)
        assert (request.path, request.query["_format"]) == ("/api/acled/read", "json")
        assert "page" not in request.query
        assert request.query["event_date_where"] == "BETWEEN"
        days = self.table.time.dt.floor("D")
        visible = days <= self.limits.get("date_recency", {}).get("date", "2100-01-01")
        found = self.table[days.between(*request.query["event_date"].split("|")) & visible]
        found = found[found.index >= int(request.query["cursor"])]
        # The first page is short without being the last.
        size = 3 if request.query["cursor"] == "0" else 40
        rows = [
            {
                "event_id_cnty": e.id,
                "event_date": str(e.time.date()),
                "time_precision": "1",
                "event_type": getattr(e, "event_type", "Protests"),
                "region": getattr(e, "region", "East Asia"),
                "country": "Japan",
                "latitude": str(e.lat),
                "longitude": str(e.lon),
                "geo_precision": "1",
                "notes": 'Invented, with "quotes"\nand ü.',
            }
            for e in found[:size].itertuples()
        ]
        following = int(found.index[size]) if len(found) > size else None
        envelope = {"success": True, "count": None, "next_cursor": following, "data": rows}
        return Reply(envelope | {"data_query_restrictions": self.limits})

    def log_in(self, form):
        wanted = {"username": self.USERNAME, "password": self.PASSWORD}
        if not form.items() >= (wanted | {"grant_type": "password", "client_id": "acled"}).items():
            return Reply({"error": "invalid_grant", "error_description": "Incorrect", **form}, 400)
        self.logins, self.uses = self.logins + 1, 0
        return Reply({"access_token": f"{self.TOKEN}{self.logins}", "expires_in": 86400})


@dataclass
class Atlanta:
    table: pd.DataFrame
    first_object: int = 1
    stops_at: int | None = None

    def __call__(self, request):
        assert (request.path, request.query["f"]) == ("/query", "json")
        limits = re.findall("TIMESTAMP '(.*?)'", request.query["where"])
        found = self.table[self.table.time.between(*limits, "left")]
        if "returnCountOnly" in request.query:
            return Reply({"count": len(found)})
        found = found[: self.stops_at][int(request.query["resultOffset"]) :]
        features = [
            {
                "attributes": {
                    "OBJECTID": e.Index + self.first_object,
                    "IncidentNumber": e.id,
                    "ReportNumber": e.id,
                    "ReportDate": e.time.value // 10**6,
                    "OccurredFromDate": e.time.value // 10**6,
                    "OccurredToDate": None,
                    "NIBRS_Bucket": "Robbery",
                    "NIBRS_Offense": "Robbery",
                    "Latitude": round(33.4 + e.lat / 100, 5),
                    "Longitude": round(-85.75 + e.lon / 100, 5),
                }
            }
            for e in found[:2000].itertuples()
        ]
        return Reply(
            {"features": features} | ({"exceededTransferLimit": True} if len(found) > 2000 else {})
        )
