"""Builds the Go programs that tests/tools pins, into build/tools. Go skips those that are up to date."""

from tests.cluster.commands import ROOT, run

TOOLS = ROOT / "build" / "tools"
BUILD_TIMEOUT = 3600


def build_helm():
    version = _version("helm", "helm.sh/helm/v4")
    _build("helm", [f"helm.sh/helm/v4/internal/version.version={version}"], "tool")


def build_grpcurl():
    _build("grpcurl", [f"main.version={_version('grpcurl', 'github.com/fullstorydev/grpcurl')}"], "tool")


def build_kubectl():
    _build_from_kubernetes("k8s.io/kubernetes/cmd/kubectl")


def build_cluster():
    _build_from_kubernetes("tool")
    # Go names a program after its package, and etcd's is called "server".
    (TOOLS / "etcd").unlink(missing_ok=True)
    (TOOLS / "etcd").symlink_to("server")


def _build_from_kubernetes(packages):
    version = _version("kubernetes", "k8s.io/kubernetes")
    major, minor, _ = version.removeprefix("v").split(".")
    stamps = {"gitVersion": version, "gitMajor": major, "gitMinor": minor}
    variables = [f"k8s.io/component-base/version.{name}={value}" for name, value in stamps.items()]
    _build("kubernetes", variables, "-tags=no_btrfs,no_devmapper,no_zfs", packages)


def _version(module, dependency):
    return _go(module, "list", "-m", "-f={{.Version}}", dependency).strip()


def _build(module, variables, *arguments):
    flags = " ".join(["-s -w", *(f"-X {each}" for each in variables)])
    _go(module, "build", f"-ldflags={flags}", f"-o={TOOLS}/", *arguments)


def _go(module, *arguments):
    return run("go", *arguments, cwd=ROOT / "tests" / "tools" / module, timeout=BUILD_TIMEOUT)
