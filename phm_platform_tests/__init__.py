from phm_platform.pipeline.runner.processes import tune_process

tune_process()  # before anything imports numpy
