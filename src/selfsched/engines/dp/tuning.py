import os, json
T = dict(sig=1.0, tau=12.0, sa=1.0, sb=0.025, sg=3.0, growth=1.15, shrink=0.5, most=1000.0, half=100, chunk=20, base=0.1,
  settle=30, explore=8, margin=0.02, rounds=4, stall=0.1, rewind=0.5, ys=0.02, eta=1.0, root_stall=0.03, tw=0.5, dive_share=0.3, verbose=0, rp=0.3, repairs=3, el=50, dp=1.0, mn=0.8, lp=0, learn=1, prior=0.3, cage=200, ahead=2, task=100, first=40, ql=0.2, qh=0.8, tol=0.1)
T.update(json.loads(os.environ.get("TUNE", "{}")))
