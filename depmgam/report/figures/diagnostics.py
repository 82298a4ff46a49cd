def entries(result):
    return iter(())
