"""What `ray_session` needs to start or join Ray.

The calling process never imports Ray. A Ray client can hang beyond the reach of Ctrl-C, or end its
whole process, when Ray's own processes die or freeze. So the client is a process of its own, in a
session that can always be killed:

    caller                  ray_session.py, watchdog.py
      keeper                keeper.py: outlives the caller just long enough to end the rest
        driver              driver.py: Ray's client, which runs what the caller sends it
          Ray               a private instance by a plain `ray.init`, if none is joined

The quick start, on the releases where it is tested, is the only user of Ray's internals, besides
the hooks that trim the nodes of deploy/:

      keeper
        head                head.py: starts Ray's control store and raylet, and nothing else
          fork server       fork_server.py: imports Ray once, for the driver and all workers
"""
