from dcaqmc.parameters.study import Study
from dcaqmc.running.point import Runtime

def run(study: Study, runtime: Runtime) -> int: ...
