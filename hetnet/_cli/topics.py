"""A command's help, with its flags under headings."""

from typing import Any

from typer.core import TyperCommand

# A command's own flags come first, and so does any that is not named here.
TOPICS = {
    "Generated network and radio": "macros preset bandwidth",
    "Your own files": "stations users measurements tracks column where bbox gap instance maximize",
    "What users ask for": "problem gamma rate outage_target",
    "Policy, and when to stop": (
        "policy offsets spare serve_first save_energy max_rounds rounds tolerance"
    ),
    "Networks that change": "duration step rounds_per_step speed warm_up handover handover_cost",
    "Faults and watching": "fault pace paused",
    "Where it runs": "backend address actors",
    "Anything else in the scenario": "seed set",
}
_FEW = 12  # so many flags are read at a glance


class CommandWithTopics(TyperCommand):
    """Typer has headings only in its boxed help, which is slow to import and hard to search."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then the flags of each topic."""
        parameters = self.get_params(ctx)
        topic_of = {name: topic for topic, names in TOPICS.items() for name in names.split()}
        sections: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Arguments", "Options", *TOPICS)
        }
        for parameter in parameters:
            heading = topic_of.get(parameter.name or "") if len(parameters) > _FEW else None
            if parameter.param_type_name == "argument":
                heading = "Arguments"
            if row := parameter.get_help_record(ctx):
                sections[heading or "Options"].append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    # Padded, so that the descriptions line up from one section to the next.
                    formatter.write_dl([(flag.ljust(24), text) for flag, text in rows], col_max=24)
