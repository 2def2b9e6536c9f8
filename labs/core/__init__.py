"""What both drivers share: the Lab class, its plan, its results and the audit."""
