from indexmill.engine.contributions import MarketValueAttributor

ATTRIBUTOR = MarketValueAttributor
