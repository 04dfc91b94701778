package docs

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/tollgate/tollgate/"

// coreLibraries are those that every user may have to compile.
var coreLibraries = []string{"github.com/google/uuid", "github.com/golang-jwt/jwt/v5", "golang.org/x/time/rate", "gopkg.in/yaml.v3"}

// core lists the layers of package entitlements, lowest first. Each may import those before it.
var core = []string{
	"entitlements/internal/instant", "entitlements/internal/catalogs", "entitlements/internal/lifecycle", "entitlements/internal/ledger",
	"entitlements/internal/errs",
	"entitlements/internal/revenue", "entitlements/internal/schema", "entitlements/internal/txn", "entitlements/internal/engine", "entitlements/internal/jobs",
}

// rules are the layers that do no I/O, and that any package above the core may ask.
var rules = core[:4:4]

// layers says which of the project's packages each package may import. Data flows one way.
var layers = map[string][]string{
	"jws":                   nil,
	"internal/bridge":       nil,
	"internal/currency":     nil,
	"internal/outbound":     nil,
	"internal/faultinject":  nil,
	"storekit":              {"internal/outbound", "jws"},
	"jws/ocsp":              {"jws"},
	"jws/jwstest":           {"jws"},
	"storekit/storekittest": {"internal/faultinject", "jws", "jws/jwstest", "storekit"},
	"tiers":                 {"internal/bridge", "internal/currency"},
	"store":                 nil,
	"store/memory":          {"store"},
	"store/sqlite":          {"store"},
	"store/postgres":        {"store"},
	"store/redis":           {"store"},
	"store/storetest":       {"store"},

	"entitlements/internal/instant":   nil,
	"entitlements/internal/catalogs":  {"tiers", "internal/bridge"},
	"entitlements/internal/lifecycle": below("lifecycle", "tiers"),
	"entitlements/internal/ledger":    below("ledger", "tiers"),
	"entitlements/internal/errs":      nil,
	"entitlements/internal/revenue":   below("revenue", "tiers"),
	"entitlements/internal/schema":    below("schema", "tiers", "store"),
	"entitlements/internal/txn":       below("txn", "store", "internal/outbound"),
	"entitlements/internal/engine":    below("engine", "tiers", "store"),
	"entitlements/internal/jobs":      below("jobs", "tiers", "store", "internal/outbound"),
	"entitlements":                    slices.DeleteFunc(append([]string{"tiers", "store", "internal/bridge", "internal/currency"}, core...), func(name string) bool { return strings.HasSuffix(name, "/txn") }),

	"entitlements/internal/problem": {"tiers", "entitlements"},
	"entitlements/apple":            above("jws", "storekit"),
	"entitlements/googleplay":       above("internal/outbound"),
	"entitlements/stripe":           above("internal/outbound", "internal/bridge"),
	"entitlements/token":            above("store", "entitlements/internal/schema", "entitlements/internal/problem"),
	"entitlements/llm":              above("internal/outbound"),
	"entitlements/httpapi":          above("entitlements/llm", "entitlements/token", "entitlements/internal/problem"),
	"entitlements/console":          above(),
	"entitlements/importer":         {"tiers", "entitlements", "internal/outbound"},
	"entitlements/metrics":          {"tiers", "store", "entitlements"},
	"entitlements/webhook":          {"entitlements"},

	"entitlements/googleplay/googleplaytest": {"entitlements", "entitlements/googleplay", "internal/faultinject"},
	"entitlements/stripe/stripetest":         {"entitlements", "entitlements/stripe", "internal/faultinject"},
	"internal/market":                        slices.Concat(providers, fakes, []string{"tiers", "storekit", "entitlements"}),
	"entitlements/entitlementstest":          slices.Concat(fakes, []string{"tiers", "store/memory", "entitlements", "internal/market"}),

	"internal/server/demo": {anyPublic, "internal/market"},
	"internal/server/dev":  {anyPublic, "internal/market"},
	"internal/server":      {anyPublic, "internal/server/demo", "internal/server/dev"},
	"cmd/tollgate":         {anyPublic, "internal/server", "internal/server/dev"},
}

// anyPublic stands in a layer for every package that a user could import.
const anyPublic = "any public package"

var (
	providers = []string{"entitlements/apple", "entitlements/googleplay", "entitlements/stripe"}
	fakes     = []string{"storekit/storekittest", "entitlements/googleplay/googleplaytest", "entitlements/stripe/stripetest"}
)

func isPublic(name string) bool { return !slices.Contains(strings.Split(name, "/"), "internal") }

// leafLibraries are what one package may import beside the core's libraries, by the start of their paths.
var leafLibraries = map[string][]string{
	"store/sqlite":                           {"modernc.org/sqlite"},
	"entitlements/importer":                  {"golang.org/x/text"},
	"entitlements/httpapi":                   {"golang.org/x/text/language"},
	"entitlements/googleplay":                {"github.com/coreos/go-oidc/v3", "golang.org/x/oauth2"},
	"entitlements/googleplay/googleplaytest": {"golang.org/x/oauth2"},
	"entitlements/metrics":                   {"go.opentelemetry.io/otel"},
	"jws/ocsp":                               {"golang.org/x/crypto/ocsp"},
	"store/postgres":                         {"github.com/jackc/pgx/v5"},
	"store/redis":                            {"github.com/redis/go-redis/v9"},
	"internal/server":                        {"github.com/prometheus/client_golang", "go.opentelemetry.io/otel"},
	"cmd/tollgate":                           {"github.com/urfave/cli/v3", "golang.org/x/text"},
}

// below lists the layers of the core under one, and some other packages.
func below(layer string, others ...string) []string {
	return append(others, core[:slices.Index(core, "entitlements/internal/"+layer)]...)
}

// above lists what any package over the Service may import, and some others.
func above(others ...string) []string {
	return slices.Concat(others, rules, []string{"tiers", "entitlements", "internal/currency"})
}

type listedPackage struct {
	ImportPath string
	Imports    []string
}

func listPackages(t *testing.T) map[string][]string {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-json=ImportPath,Imports", module+"...").Output()
	require.NoError(t, err)
	imports := map[string][]string{}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p listedPackage
		require.NoError(t, decoder.Decode(&p))
		imports[strings.TrimPrefix(p.ImportPath, module)] = p.Imports
	}
	return imports
}

func TestPackagesKeepTheImportRules(t *testing.T) {
	imports := listPackages(t)
	for name, allowed := range layers {
		require.Contains(t, imports, name)
		for _, path := range imports[name] {
			own, isOwn := strings.CutPrefix(path, module)
			host, _, _ := strings.Cut(path, "/")
			switch {
			case isOwn && isPublic(own) && slices.Contains(allowed, anyPublic):
			case isOwn:
				assert.Contains(t, allowed, own, "%s imports against the flow", name)
			case strings.Contains(host, "."):
				isLeaf := func(library string) bool { return strings.HasPrefix(path, library) }
				permitted := slices.Contains(coreLibraries, path) || slices.ContainsFunc(leafLibraries[name], isLeaf)
				assert.True(t, permitted, "%s imports %s, which belongs in a leaf package", name, path)
			}
		}
	}
}

func TestEveryPublicLibraryHasALayer(t *testing.T) {
	for name := range listPackages(t) {
		if _, listed := layers[name]; isPublic(name) && name != "docs" && !strings.HasPrefix(name, "examples/") {
			assert.True(t, listed, "%s has no row in layers", name)
		}
	}
}

func TestOnlyTheCommandImportsItsCLILibrary(t *testing.T) {
	for name, imports := range listPackages(t) {
		assert.Equal(t, name == "cmd/tollgate", slices.Contains(imports, "github.com/urfave/cli/v3"), name)
	}
}

func TestTheRulesDoNoIO(t *testing.T) {
	imports := listPackages(t)
	for _, name := range append(rules, "entitlements/internal/schema") {
		for _, path := range []string{"context", "os", "io", "net", "net/http", "log/slog", "database/sql", "crypto/rand", "math/rand/v2", "sync"} {
			assert.NotContains(t, imports[name], path, name)
		}
	}
}
