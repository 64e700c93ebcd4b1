from dcaqmc.parameters.study import Study
from dcaqmc.running.point import Job

def run(study: Study, job: Job) -> int: ...
