"""Annual egg production over a season of survey periods."""
