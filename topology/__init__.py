"""The network as mathematics: model, file formats, sharing ledger, aggregation and routers."""
