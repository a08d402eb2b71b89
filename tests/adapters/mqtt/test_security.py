"""The shipped Mosquitto set-up, on a real Mosquitto."""

import asyncio
import contextlib
import re
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from adapters.mqtt.broker import parse_broker
from adapters.mqtt.link import Link
from controller.errors import InputError
from shopfleet.examples import CONFIG
from tests.support.daemon_process import DaemonProcess
from tests.support.mosquitto import Mosquitto
from tests.support.needs import program
from tests.support.served_shop import PRODUCT, TOPICS, daemon_on, plant_on
from tests.support.waiting import until

USERS = ("shopfleet", "virtual-plant", "planning", "AGV1", "AGV2", "SAW")


def certify(folder, name, common_name, issuer=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    signer_name, signer = issuer or (subject, key)
    usage = x509.KeyUsage(True, False, False, False, False, not issuer, False, False, False)
    certificate = (
        x509.CertificateBuilder(signer_name, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(1))
        .not_valid_after(now + timedelta(1))
        .add_extension(x509.BasicConstraints(not issuer, None), True)
        .add_extension(usage, True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
        .sign(signer, hashes.SHA256())
    )
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (folder / f"{name}.crt").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(key.private_bytes(pem, form, serialization.NoEncryption()))
    return subject, key


@pytest.fixture(scope="module")
def etc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("etc")
    certs = folder / "certs"
    certs.mkdir()
    ours, other = certify(certs, "ca", "plant CA"), certify(certs, "other-ca", "other CA")
    certify(certs, "broker", "localhost", ours)
    certify(certs, "client", "shopfleet", ours)
    certify(certs, "stranger", "shopfleet", other)
    for user in (*USERS, "wrong"):
        (folder / user).write_text(f"sesame-{user}\n")
    (folder / "shopfleet.passwords").write_text("".join(f"{user}:sesame-{user}\n" for user in USERS))
    subprocess.run([program("mosquitto_passwd"), "-U", folder / "shopfleet.passwords"], check=True)
    (folder / "shopfleet.acl").write_text((CONFIG / "mosquitto/shopfleet.acl").read_text())
    return folder


def shipped(etc, certificates=False):
    """Only its folder and its listener change."""
    text = (CONFIG / "mosquitto/shopfleet.conf").read_text().replace("/etc/mosquitto", str(etc))
    text = re.sub(r"(?m)^(listener|set_tcp_nodelay|max_queued_messages) .*", "", text)
    return Mosquitto(etc, re.sub(r"(?m)^#(?=\w)", "", text) if certificates else text)


@pytest.fixture(scope="module")
def secure(etc):
    with shipped(etc) as mosquitto:
        yield mosquitto


@pytest.fixture
def account(etc, secure):
    def broker(user, password=None, ca="ca", host="localhost"):
        files = {"password_file": etc / (password or user), "ca_file": etc / f"certs/{ca}.crt"}
        return parse_broker(f"mqtts://{host}:{secure.port}", username=user, **files)

    return broker


async def connect(broker):
    async with Link(broker, "probe") as link:
        await link.ready(30)


async def test_a_job_finishes_over_tls_under_the_acl(account):
    heard = []
    news = {"subscriptions": [(TOPICS.every_status, 1)], "on_message": lambda *m: heard.append(m[1])}
    async with (
        plant_on(account("virtual-plant")),
        daemon_on(account("shopfleet")),
        Link(account("planning"), "p", **news) as planning,
    ):
        await planning.ready(30)
        planning.publish(TOPICS.submit, b'{"version":1,"job":"a","product":"%s"}' % PRODUCT.encode(), 1)
        await until(lambda: heard and b"finished" in heard[-1], 60)


async def test_a_device_can_write_only_its_own_topics(account):
    heard = []
    ours = {"AGV2": "uagv/v2/acme/AGV2/state", "SAW": TOPICS.state("SAW")}
    forbidden = ["uagv/v2/acme/AGV1/state", "uagv/v2/acme/AGV1/order", "uagv/v2/acme/AGV2/order"]
    forbidden += ["vda5050/v3/acme/AGV1/state", TOPICS.state("MILL"), TOPICS.work("SAW"), TOPICS.submit]
    forbidden += [TOPICS.controller, TOPICS.status("a")]
    listening = {"subscriptions": [("#", 1)], "on_message": lambda *m: m[1] == b"x" and heard.append(m[0])}
    async with contextlib.AsyncExitStack() as stack:
        await (await stack.enter_async_context(Link(account("shopfleet"), "d", **listening))).ready(30)
        for user, own in ours.items():
            device = await stack.enter_async_context(Link(account(user), user))
            await device.ready(30)
            for topic in (*forbidden, own):
                device.publish(topic, b"x", qos=1)
            await until(lambda own=own: own in heard)
    assert heard == list(ours.values())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"password": "wrong"}, "refused user 'shopfleet'; check --broker-user, --broker-password-file"),
        ({"ca": "other-ca"}, "is not trusted .* --broker-ca"),
        ({"host": "127.0.0.1"}, "is not trusted .*mismatch.* host name"),
    ],
)
async def test_a_wrong_password_or_certificate_is_explained(account, mistake, message):
    with pytest.raises(InputError, match=message):
        await connect(account("shopfleet", **mistake))


async def test_client_certificates(etc):
    with shipped(etc, certificates=True) as mosquitto:

        def broker(name):
            files = {
                f"{k}_file": etc / f"certs/{name}.{e}" for k, e in (("cert", "crt"), ("key", "key")) if name
            }
            return parse_broker(f"mqtts://localhost:{mosquitto.port}", ca_file=etc / "certs/ca.crt", **files)

        async with daemon_on(broker("client")) as daemon:
            assert daemon.health.not_ready() == []
        for name in ("stranger", None):
            with pytest.raises(InputError, match=r"refused our certificate .* --broker-cert"):
                await connect(broker(name))


async def test_run_exits_2_on_a_wrong_password_and_never_shows_it(etc, secure, tmp_path):
    (tmp_path / "service.yaml").write_text(
        f"broker: mqtts://localhost:{secure.port}\nbroker_user: shopfleet\nbroker-ca: {etc}/certs/ca.crt\n"
    )
    environment = {"SHOPFLEET_BROKER_PASSWORD_FILE": str(etc / "wrong")}
    flags = ("--config", tmp_path / "service.yaml", "--log-level", "debug", "--start-patience", 0.5)
    with DaemonProcess(tmp_path / "log", "tiny-shop", *flags, environment=environment) as daemon:
        assert await daemon.exit_status() == 2
    log = await asyncio.to_thread(daemon.log.read_text)
    assert "refused user 'shopfleet'" in log
    assert "sesame" not in log
    assert "Traceback" not in log


@pytest.mark.parametrize("url", ["mqtt://me:sesame@host", "me:sesame@host:1883", "mqtt://me:ses/a#me@host"])
def test_a_password_in_the_address_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="--broker-password-file") as refusal:
        parse_broker(url)
    assert "ses" not in str(refusal.value)


@pytest.mark.parametrize(
    "url", ["http://host", "mqtt://", "mqtt://host:99999", "mqtt://host/x", "mqtt://a..b"]
)
def test_a_wrong_address_shows_the_right_form(url):
    with pytest.raises(InputError, match="write mqtt://HOST:PORT"):
        parse_broker(url)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "password").write_bytes("pä ss\r\n\r\n".encode(encoding))
    broker = parse_broker("mqtt://me@[::1]", password_file=tmp_path / "password")
    assert (broker.username, broker.password, broker.url) == ("me", "pä ss", "mqtt://[::1]:1883")
    assert "pä" not in repr(broker)


def test_wrong_certificate_files_are_named(etc):
    certs = etc / "certs"
    for files, message in (
        ({"ca_file": certs / "absent"}, "absent: cannot be read"),
        ({"ca_file": etc / "wrong"}, "wrong: holds no certificate"),
        ({"cert_file": certs / "client.crt", "key_file": certs / "stranger.key"}, "goes with the key"),
        ({"key_file": certs / "client.key"}, "add --broker-cert"),
    ):
        with pytest.raises(InputError, match=message):
            parse_broker("mqtts://localhost", **files)
    with pytest.raises(InputError, match="is not encrypted"):
        parse_broker("mqtt://localhost", ca_file=certs / "ca.crt")
