# Any image with Go, make and awk. `make image` makes one from the local toolchain.
ARG BUILDER=golang:1.26.8

FROM ${BUILDER} AS build
WORKDIR /src
COPY . .
# PROGRAM is scheduler or scheduler-bundle.
ARG PROGRAM=scheduler VERSION=dev
RUN make "bin/${PROGRAM}" "VERSION=${VERSION}"

# `make dist` ships the lines from here on as the archive's Dockerfile.
FROM scratch
ARG PROGRAM=scheduler
COPY --from=build /src/bin/${PROGRAM} /scheduler
# A number, so that the kubelet can verify runAsNonRoot.
USER 65532:65532
EXPOSE 10259
ENTRYPOINT ["/scheduler"]
