name: score_monitoring
version: "1.0"
profile: score_monitoring
flags:
  send_anonymous_usage_stats: false
vars:
  min_auc: 0.65
  max_psi: 0.25
  open_months: 1
