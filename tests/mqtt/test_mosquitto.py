"""A running gateway against real Mosquitto on loopback."""

import json
import signal
import subprocess

import pytest
from jinja2 import StrictUndefined, Template

from tests.support.fseq import fseq
from tests.support.gateway import Gateway
from tests.support.mosquitto import Broker, Subscriber
from tests.support.tools import need, wait_for
from tests.web.client import MARKUP, ask, leds, rig_of, save, small_rig

pytestmark = pytest.mark.slow

BASE = "parallel8/wall"
AVAILABILITY = f"{BASE}/availability"
SHOW = "Fête #1+.fseq"


def mqtt(port, **keys):
    return {"mqtt": {"host": "127.0.0.1", "port": port, "id": "wall"} | keys}


def one_led(port, **keys):
    return rig_of({"lane": 0, "pixels": 1}) | mqtt(port, **keys)


def entities(home):
    """What Home Assistant would have discovered, by the name in each topic."""
    configs = {topic: text for topic, text in home.latest.copy().items() if text}
    return {t.split("/")[3]: json.loads(text) for t, text in configs.items() if "/config" in t}


def state_of(home, name):
    """An entity's state, worked out from its discovery message as Home Assistant does."""
    entity = entities(home).get(name, {})
    payload = home.latest.get(entity.get("state_topic"))
    if not payload or "value_template" not in entity:
        return payload
    template = Template(entity["value_template"], undefined=StrictUndefined)
    return template.render(value_json=json.loads(payload))


def wait_for_problem(gateway, kind, words):
    def is_reported():
        diagnoses = gateway.status()["diagnoses"]
        return any(each["kind"] == kind and words in each["message"] for each in diagnoses)

    wait_for(is_reported, f"{kind}: {words}")


def wait_until_connected(gateway):
    wait_for(lambda: gateway.status()["mqtt"]["connected"], "the connection")


def test_home_assistant_discovers_the_gateway_and_controls_it(tmp_path):
    def command(name, payload):
        home.publish(entities(home)[name]["command_topic"], payload)

    def light():
        return tuple(json.loads(state_of(home, "light"))[key] for key in ("state", "brightness"))

    (tmp_path / SHOW).write_bytes(fseq([b"\xff\0\0" * 30] * 100))
    shows = {"folder": ".", "playlists": [{"name": "Evening", "shows": [SHOW]}]}
    with (
        Broker(tmp_path) as broker,
        Gateway(tmp_path, small_rig(shows=shows, **mqtt(broker.port))) as gateway,
        Subscriber(broker) as home,
    ):
        wait_for(lambda: SHOW in entities(home).get("show", {}).get("options", ()), "the menu")
        home.wait_for(AVAILABILITY, "online")
        # Each topic is a message of its own, so the arrival of one says nothing about the others.
        names = {"light", "show", "health", "problem", "source", "current"}
        wait_for(lambda: set(entities(home)) == names, "the entities")
        wait_for(lambda: state_of(home, "light"), "the light's state")
        found = entities(home)
        assert len({each["unique_id"] for each in found.values()}) == len(found)
        assert {each["device"]["name"] for each in found.values()} == {MARKUP}
        assert {each["availability_topic"] for each in found.values()} == {AVAILABILITY}
        assert found["show"]["options"] == ["Stopped", "Evening", SHOW]

        command("show", SHOW)
        command("light", '{"state": "ON", "brightness": 128, "transition": 2}')
        wait_for(lambda: leds(gateway)[0][0] == "800000", "the dimmed show")
        wait_for(lambda: (state_of(home, "show"), light()) == (SHOW, ("ON", 128)), "the states")
        sensors = ("health", "source", "problem")
        wanted = ["Dimmed", "show", "OFF"]
        wait_for(lambda: [state_of(home, name) for name in sensors] == wanted, "the sensors")
        amps = gateway.status()["supplies"][0]["amps"]
        wait_for(lambda: float(state_of(home, "current")) == round(amps, 1) > 0, "the current")

        bad = [b"", b"\xff", b"{}", b"[1]", b'{"brightness": 256}', b'{"state": 1}', bytes(9999)]
        for payload in bad:
            command("light", payload)
        command("show", "../gone.fseq")
        command("show", "Evening")
        wait_for(lambda: state_of(home, "show") == "Evening", "the playlist")
        wait_for(lambda: gateway.log.count("Ignored") == len(bad) + 1, "the refusals")
        assert light() == ("ON", 128)

        command("light", "off")
        wait_for(lambda: gateway.status()["blackout"], "the blackout")
        ask(gateway, "PATCH", "/api/master", {"blackout": False, "brightness": 0})
        wait_for(lambda: light() == ("ON", 0), "the page's change")
        command("light", '{"state": "ON"}')
        command("show", "Stopped")
        wait_for(lambda: (state_of(home, "show"), light()) == ("Stopped", ("ON", 255)), "the stop")

        save(gateway, one_led(broker.port))
        wait_for(lambda: not {"show", "current"} & set(entities(home)), "two entities to go")
        save(gateway, rig_of({"lane": 0, "pixels": 1}))
        home.wait_for(AVAILABILITY, "offline")
        assert gateway.status()["mqtt"] is None


def test_it_outlives_restarts_of_the_broker_and_of_home_assistant(tmp_path):
    with Broker(tmp_path) as broker:
        with Subscriber(broker) as home:
            home.publish(f"{BASE}/light/set", "OFF", retain=True)
        with Gateway(tmp_path, one_led(broker.port)) as gateway:
            wait_for(lambda: "retained MQTT command" in gateway.log, "the old command")
            assert not gateway.status()["blackout"]
            broker.kill()
            wait_for_problem(gateway, "mqtt_unreachable", "")
            ask(gateway, "PATCH", "/api/master", {"brightness": 0.2})
            broker.start()
            with Subscriber(broker) as home:
                home.wait_for(AVAILABILITY, "online")
                wait_for(lambda: '"brightness": 51' in (state_of(home, "light") or ""), "the state")
                assert gateway.status()["diagnoses"] == []

                home.latest.clear()
                home.publish("homeassistant/status", "online")
                wait_for(lambda: "light" in entities(home), "discovery once more")
                home.publish(AVAILABILITY, "offline", retain=True)  # as a late last will would
                home.publish(f"{BASE}/light/set", "OFF")
                wait_for(lambda: gateway.status()["blackout"], "the command")
                home.wait_for(AVAILABILITY, "online")
                gateway.stop(signal.SIGKILL)
                home.wait_for(AVAILABILITY, "offline")


def test_a_frozen_broker_holds_up_neither_frames_nor_reloads_nor_the_stop(tmp_path):
    with Broker(tmp_path) as broker, Gateway(tmp_path, one_led(broker.port)) as gateway:
        wait_until_connected(gateway)
        broker.process.send_signal(signal.SIGSTOP)
        for level in (10, 20):
            ask(gateway, "PATCH", "/api/master", {"brightness": level / 255})
            gateway.send_dmx(0, [255, 0, 0, 0])
            wait_for(lambda level=level: leds(gateway) == [[f"{level:02x}0000"]], "the frame")
            save(gateway, one_led(broker.port, id=f"wall-{level}"))
        assert gateway.stop() == 0


def make_certificate(folder, name):
    """A self-signed certificate for 127.0.0.1, which is its own authority."""
    need("openssl")
    command = (
        f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} "
        f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)


def test_passwords_and_tls_with_a_diagnosis_for_each_mistake(tmp_path):
    for name in ("broker", "gateway"):
        make_certificate(tmp_path, name)
    users = tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "lights", "sésame"], check=True)
    guard = [
        f"password_file {users}",
        f"certfile {tmp_path}/broker.pem",
        f"keyfile {tmp_path}/broker.key",
        f"cafile {tmp_path}/gateway.pem",
        "require_certificate true",
    ]
    with (
        Broker(tmp_path, guard) as broker,
        Gateway(tmp_path, one_led(broker.guarded_port)) as gateway,
    ):
        wait_for_problem(gateway, "mqtt_unreachable", "`mqtt.tls`")
        keys = {}
        for change, kind, words in [
            ({"tls": True}, "mqtt_tls_failed", "`mqtt.ca_file`"),
            ({"ca_file": "users"}, "mqtt_file_unreadable", "not unencrypted PEM"),
            ({"ca_file": "broker.pem", "host": "localhost"}, "mqtt_tls_failed", "mismatch"),
            ({"host": "127.0.0.1"}, "mqtt_unreachable", "`mqtt.cert_file`"),
            ({"cert_file": "gateway.pem", "key_file": "gateway.key"}, "mqtt_refused", "username"),
            ({"username": "lights", "password_file": "secret"}, "mqtt_file_unreadable", "secret"),
        ]:
            keys |= change
            save(gateway, one_led(broker.guarded_port, **keys))
            wait_for_problem(gateway, kind, words)
        (tmp_path / "secret").write_text("sésame\r\n")
        with Subscriber(broker) as home:
            home.wait_for(AVAILABILITY, "online")
            assert "sésame" not in gateway.log + json.dumps(gateway.status(), ensure_ascii=False)
            assert gateway.stop() == 0
            home.wait_for(AVAILABILITY, "offline")
