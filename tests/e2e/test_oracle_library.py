"""The oracle library as its user meets it: installed, with the example copied out of the checkout."""
import shutil
import subprocess

import pytest

from harness import BUILD, ROOT

# CMake then acts as on a machine that lacks these.
WITHOUT_THE_SERVICE = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON"
                       for name in ("gRPC", "Protobuf", "RocksDB", "TBB", "hwy")]


def attempt(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=900)


def succeed(*words):
    done = attempt(*words)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module", params=["whole project", "library alone"])
def example(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("oracle")
    built = BUILD
    if request.param == "library alone":
        built = folder / "library"
        succeed("cmake", "-S", ROOT, "-B", built, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None", "-DTRUESEED_ENGINE=OFF",
                "-DTRUESEED_API=OFF", "-DTRUESEED_TESTS=OFF", *WITHOUT_THE_SERVICE)
        succeed("cmake", "--build", built)
    succeed("cmake", "--install", built, "--prefix", folder / "prefix")
    shutil.copytree(ROOT / "client/examples/oracle", folder / "source")
    succeed("cmake", "-S", folder / "source", "-B", folder / "build", "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release",
            f"-DCMAKE_PREFIX_PATH={folder}/prefix", *WITHOUT_THE_SERVICE)
    succeed("cmake", "--build", folder / "build")
    return folder / "build/example-oracle"


def test_it_needs_neither_the_checkout_nor_the_services_libraries(example):
    commands = succeed("ninja", "-C", example.parent, "-t", "commands")
    assert "libtrueseed_oracle.a" in commands and f"{ROOT}/" not in commands
    loaded = succeed("ldd", example)
    assert "libabsl_status" in loaded
    for library in ("grpc", "protobuf", "rocksdb", "tbb"):
        assert f"lib{library}" not in commands + loaded and f"-l{library}" not in commands


@pytest.mark.parametrize("budgets", [(3, 2), (6, 6), (1, 11)])
def test_with_two_advertisers_no_lower_report_pays(example, budgets):
    lines = succeed(example, *map(str, budgets)).splitlines()

    def numbers(label):
        return [[float(word) for word in line.split(":")[1].split()] for line in lines if label in line]

    seeds, curves = numbers("seeds:"), numbers("expected reach")
    assert tuple(map(len, seeds)) == budgets
    assert sorted(seeds[0] + seeds[1]) == sorted(numbers("ladder:")[0][:sum(budgets)])
    for curve, budget in zip(curves, budgets, strict=True):
        assert len(curve) == budget + 1 and curve == sorted(curve) and curve[0] == 0 < curve[-1]
    assert lines.count("  no lower report pays") == 2


def test_with_three_advertisers_it_is_refused_for_agent_indifference(example):
    done = attempt(example, "2", "2", "1")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("the oracle breaks agent indifference: advertiser ")
