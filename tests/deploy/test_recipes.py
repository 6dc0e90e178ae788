"""The recipes that need Docker, Slurm or Kubernetes to run, through their real checkers."""

import subprocess
import sysconfig
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def check(program, *arguments):
    command = [Path(sysconfig.get_path("scripts"), program), *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def validate(resource):
    kubernetes_validate.validate(resource, kubernetes_validate.utils.latest_version(), strict=True)


@pytest.fixture
def manifests():
    documents = yaml.safe_load_all((DEPLOY / "rayjob.yaml").read_text())
    return {document["kind"]: document for document in documents}


def pods(manifests):
    cluster = manifests["RayJob"]["spec"]["rayClusterSpec"]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        yield {"apiVersion": "v1", "kind": "Pod", **group["template"]}


def test_shell_and_slurm_scripts_pass_shellcheck():
    check("shellcheck", "--external-sources", *DEPLOY.glob("*.sh"), DEPLOY / "slurm.sbatch")


def test_dockerfile_passes_hadolint():
    check("hadolint", DEPLOY / "Dockerfile")


def test_compose_file_fits_the_compose_schema():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_compose_file_publishes_no_port_and_demands_a_token():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    assert compose["networks"]["default"]["internal"]
    for service in compose["services"].values():
        assert "ports" not in service
        assert service["environment"]["RAY_AUTH_TOKEN"].startswith("${RAY_AUTH_TOKEN:?")


def test_kubernetes_resources_and_pod_templates_fit_the_kubernetes_schema(manifests):
    built_in = [manifests["NetworkPolicy"], manifests["PersistentVolumeClaim"]]
    for resource in (*built_in, *pods(manifests)):
        validate(resource)


def test_the_kubernetes_schema_catches_a_mistyped_key(manifests):
    pod = next(pods(manifests))
    pod["spec"]["containers"][0]["volumeMount"] = []
    with pytest.raises(kubernetes_validate.ValidationError, match="volumeMount"):
        validate(pod)


def test_ray_job_has_a_token_and_every_pod_is_behind_the_network_policy(manifests):
    assert manifests["RayJob"]["spec"]["rayClusterSpec"]["authOptions"] == {"mode": "token"}
    selected = manifests["NetworkPolicy"]["spec"]["podSelector"]["matchLabels"]
    for pod in pods(manifests):
        assert selected.items() <= pod["metadata"]["labels"].items()


def test_a_slurm_job_outlives_one_of_its_nodes():
    directives = (DEPLOY / "slurm.sbatch").read_text().partition("set -euo")[0].splitlines()
    assert "#SBATCH --no-kill" in directives
