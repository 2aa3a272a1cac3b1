# Everything uses the release profile, because each profile compiles HiGHS anew, for ten CPU minutes.
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR
RELEASE := $(CARGO_TARGET_DIR)/release
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

# The unit tests compile the crate a second time, which takes far longer than they run if it is optimised.
# Both settings leave the dependencies alone.
UNOPTIMISED := --config profile.release.package.pathweight.opt-level=0 \
	--config profile.release.package.pathweight.incremental=true
SEEDS ?= 0..100000

.PHONY: build demo test quick faults lab bench limits soak deb

# The binary, in $(RELEASE).
build:
	@scripts/packages.sh build
	cargo build --release --locked

# The daemon on simulated routers. ARGS=--once exits at the end.
demo: build
	$(RELEASE)/pathweight demo $(ARGS)

# Every test. Those on real routers need root, and say so where they are skipped.
test:
	@scripts/packages.sh test
	cargo test --release --locked --lib $(UNOPTIMISED)
	cargo test --release --locked --test system
	cargo test --release --locked --doc

# The unit tests whose names contain T, as in `make quick T=planner`.
quick:
	cargo test --release --locked --lib $(UNOPTIMISED) -- $(T)

# The daemon in simulated time, once for each of SEEDS. The first seed that fails prints its trace.
faults:
	@scripts/packages.sh build
	PATHWEIGHT_SEEDS=$(SEEDS) cargo test --release --locked --lib -- --nocapture no_seed_breaks_a_promise

# The daemon on real FRR routers, until interrupted.
lab:
	@scripts/packages.sh lab
	cargo build --release --locked --bin pathweight --example lab
	$(AS_ROOT) $(RELEASE)/examples/lab $(ARGS)

# The solver, then a rollout. CASES names folders of further documents to solve.
bench: build
	cargo bench --locked --bench solve -- $(CASES)
	cargo bench --locked --bench rollout

# Input at each limit, in 2 GB of address space. ARGS may be --tenth, or words of the trials' names.
limits: build
	cargo bench --locked --bench limits -- $(ARGS)

# Ten minutes of plans and faults.
soak: build
	cargo bench --locked --bench soak -- $(ARGS)

# A Debian package, in $(CARGO_TARGET_DIR)/debian.
deb: build
	deploy/debian/build.sh $(RELEASE)/pathweight $(CARGO_TARGET_DIR)/debian
