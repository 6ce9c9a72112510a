import os, json
T = dict(sig=1.0, tau=12.0, sa=1.0, sb=0.025, sg=3.0, growth=1.15, shrink=0.5, most=1000.0, half=100, chunk=20, base=0.1,
  settle=30, explore=8, margin=0.02, rounds=4, stall=0.1, rewind=0.5, ys=0.02, eta=0.3, root_stall=0.03, tw=0.5, dive_share=0.3, verbose=0, rp=0.3, repairs=3, el=50, dp=1.0, mn=0.8, lp=0, learn=1, prior=0.3, cage=200, ahead=2, task=100, first=40, ql=0.2, qh=0.8, tol=0.1)
T.update(tau=60,shrink=0.0,base=0.05,growth=1.15,sg=6,sb=0.04,sa=1.5)
T.update(cage=80,stall=0.15,ys=0.1,dp=1.3,tw=0.7,chunk=14)
T.update(sig=0.25,us=0.06,sb=0.6,fade=0.97,cool=1.5,rewind=0.5,cage=400)
T.update(sig=0.2,us=0.03,sb=0.5,sg=1.5,cool=2.2,growth=1.25,half=40,base=0.1,tau=90,fade=0.98)
T.update(growth=1.35,base=0.15,tau=140,sa=1.2)
T.update(fix=1,shares=[],off=0,resettle=10,q=.5)
T.update(margin=0.3,fixp=0.2,rounds=8)
T.update(rewind=0.25)
T.update(json.loads(os.environ.get("TUNE", "{}")))
