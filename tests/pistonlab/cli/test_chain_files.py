import pytest

from pistonlab import Chain, InputError, Start
from pistonlab.cli import request

CLEAN = """# Température élevée
pistons = 2
particles = 1000
piston_mass = [50, 60.5]
right = "reflecting"
burn_in = 3
"""
CHAIN = Chain(2, 1000, [50, 60.5], right="reflecting")


def read(tmp_path, content, command="compare", **flags):
    path = tmp_path / "chain.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return request.build(command, path, flags)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.encode(name) for name in ("utf-32", "latin-1")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.upper(),
        CLEAN.replace("_", "-"),
        CLEAN.replace("piston_mass", "PistonMass"),
        CLEAN.replace("1000", "1e3"),
    ],
    ids=range(14),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    chain, keywords = read(tmp_path, content)
    assert (chain, keywords["burn_in"]) == (CHAIN, 3)
    assert keywords["out"] == read(tmp_path, CLEAN)[1]["out"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("partciles = 5", "did you mean 'particles'"),
        ("[start]\ngas_temprature = 5", "did you mean 'gas_temperature'"),
        ("pistons = 2\nleft = 15,5 # cold\n", "line 2.*decimal comma, write 15.5"),
        ("left = 15,5", "line 1.*decimal comma"),
        ('left = "15,5"', "decimal comma"),
        ("particles = 1,000", "thousands, 1000"),
        ("left = 1\nLEFT = 2", "given twice"),
        ("left = reflecting", "line 1.*not valid TOML"),
        ("start = 3", r"\[start\]"),
        (b"\xff\xfe\x00\xd8\x00", "not a text file"),
    ],
)
def test_a_mistake_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_flags_override_the_file(tmp_path):
    content = CLEAN + "duration = 9\n[start]\ngas_temperature = 4\npiston_velocity = 1\n"
    flags = {"particles": "1,2,3", "precision": "0.01", "start_velocity": "2"}
    chain, keywords = read(tmp_path, content, **flags)
    assert chain.particles == (1, 2, 3)
    assert "duration" not in keywords
    assert keywords["start"] == Start(piston_velocity="2", gas_temperature=4)


def test_the_default_folder_changes_with_the_run_but_not_with_its_precision(tmp_path):
    def folder(**flags):
        return read(tmp_path, CLEAN, **flags)[1]["out"]

    assert folder() == folder(precision="0.1", workers="1") != folder(left="16")
