"""`indexmill up`."""

from typing import Annotated

import typer

from indexmill.cli.options import Home, open_workspace

commands = typer.Typer()


@commands.command()
def up(
    port: Annotated[int, typer.Option("--port", min=1, max=65535, help="On 127.0.0.1.")] = 8080,
    users: Annotated[
        list[str] | None,
        typer.Option("--user", metavar="NAME", help="Who can sign in; repeat it. Default: your login name."),
    ] = None,
    home: Home = None,
) -> None:
    """Run Airflow on the workspace, on this machine alone, until Ctrl-C.

    Example: indexmill up --port 8080
    """
    from indexmill.orchestration.local import LocalAirflow

    workspace = open_workspace(home)
    airflow = LocalAirflow(workspace, port, users or [workspace.actor.name])

    def announce(new_passwords: dict[str, str]) -> None:
        print(f"Airflow is ready at {airflow.url}")
        for user in airflow.users:
            print(f"Sign in as {user}, password {new_passwords.get(user, f'in {airflow.passwords_file}')}")
        print(f"The morning page is under Indices, at {airflow.url}/plugin/indexmill")
        print(f"Drop files into {workspace.home / 'inbox'}. Ctrl-C stops it.", flush=True)

    airflow.run(announce)
