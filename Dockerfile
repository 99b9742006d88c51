FROM python:3.11-slim-bookworm
WORKDIR /app
COPY requirements.txt ./
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home --uid 10001 edgdash
USER 10001
EXPOSE 8050
CMD ["edgdash", "serve", "--host", "0.0.0.0"]
