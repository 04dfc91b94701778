// Package bridge lets our own packages use the parts of tiers and entitlements that are not for users.
// Those two import this one, so it cannot name their types.
package bridge

import "time"

// StoreUpgradedAt returns when the store of an *entitlements.Service left format 1, or zero if it never had it.
// Package entitlements sets it as it is initialized.
var StoreUpgradedAt func(svc any) time.Time

// Tiers holds the [Funcs] of package tiers, which sets it as it is initialized.
var Tiers any

// Funcs are unexported functions of package tiers. The core goes through entitlements/internal/catalogs,
// which documents each.
type Funcs[Catalog, Tier, Limit, Allowance, FeatureState, Revenue any] struct {
	ParseEarlier       func(name, text string) (*Catalog, error)
	After              func(*Catalog, Past[Catalog]) (*Catalog, error)
	Names              func(*Catalog) (meters, tiers [][]string)
	AsOf               func(*Catalog, time.Time) *Catalog
	TakesAddons        func(*Catalog, string) bool
	WithAddons         func(Tier, map[string]FeatureState, map[string]Allowance) Tier
	Exceeds            func(Limit, Limit) bool
	Sum                func(Allowance, Allowance) Allowance
	Better             func(FeatureState, FeatureState) FeatureState
	RevenueFingerprint func(Revenue) string
}

// Past is what earlier catalogs leave to a later one. A Service keeps it in its store.
type Past[Catalog any] struct {
	// Meters and Tiers have, for each one that there has been, all of its names, the latest first.
	Meters, Tiers [][]string
	// MetersInUse names the meters of the last catalog.
	MetersInUse []string
	// Products has, by product id, the last catalog that listed it.
	Products map[string]*Catalog
	// Limits has earlier catalogs, the oldest first.
	Limits []Replaced[Catalog]
}

// Replaced is a catalog whose limits were in force until a time.
type Replaced[Catalog any] struct {
	Catalog *Catalog
	Until   time.Time
}
