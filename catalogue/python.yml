# Python, from handel's catalogue.
# Change the command to suit your app, and have that listen on 0.0.0.0 and $PORT.

image: python:3.13.5-slim
working_dir: /app
command:
  [sh, -c, "if [ -f requirements.txt ]; then pip install -r requirements.txt; fi && exec python app.py"]
# As process 1, Python would ignore the signal to stop.
init: true
environment:
  PORT: "8000"
  PYTHONUNBUFFERED: "1"
  # Keeps __pycache__ folders that belong to root out of your project.
  PYTHONPYCACHEPREFIX: /tmp/pycache
ports:
  - "127.0.0.1:8000:8000"
volumes:
  - .:/app
  - python-cache:/root/.cache/pip
healthcheck:
  test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8000), 3)"]
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 2m
x-handel:
  version: fixed
x-catalogue:
  summary: Your app on Python 3.13, started with python app.py
  takes: app
