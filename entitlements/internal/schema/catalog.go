package schema

import (
	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/store"
)

// CatalogHead is written with each [Catalog]. It is small, since servers read it often to see whether it has changed.
type CatalogHead struct {
	// Serial counts the catalogs that were in force before this one.
	Serial int64 `json:"serial"`
	// Digest stands for its text and files, since a store that is restored or rolled back uses a serial again.
	Digest string `json:"digest"`
}

// CatalogHeadKey names the [CatalogHead].
func CatalogHeadKey() store.Key { return store.Key{Kind: store.KindCatalog, ID: "head"} }

// Catalog is the catalog in force, and what it remembers of earlier ones. It names texts by their [TextID].
type Catalog struct {
	CatalogHead
	Fingerprint string `json:"fingerprint"`
	// Since is when the catalog last changed in meaning, or 0 if it never has.
	Since instant.Time `json:"since,omitempty"`
	Text  string       `json:"text"`
	// Files has the texts that lie beside the catalog, by their names in it.
	Files map[string]string `json:"files,omitempty"`

	// Products has, for each product that there has been, the text of the last catalog that listed it.
	Products map[string]string `json:"products,omitempty"`
	// Meters and Tiers have all the names of each one that there has been, the latest first.
	Meters      [][]string `json:"meters,omitempty"`
	Tiers       [][]string `json:"tiers,omitempty"`
	MetersInUse []string   `json:"meters_in_use,omitempty"`
	// Limits stands for the tiers' limits, and EarlierLimits has the catalogs that had others, the oldest first.
	Limits        string          `json:"limits"`
	EarlierLimits []EarlierLimits `json:"earlier_limits,omitempty"`
	// Replaced has the fingerprints of the last catalogs, by which a rollback is known.
	Replaced []string `json:"replaced,omitempty"`
}

// EarlierLimits is a catalog whose limits were in force until a time.
type EarlierLimits struct {
	Text  string       `json:"text"`
	Until instant.Time `json:"until"`
}

// CatalogKey names the [Catalog].
func CatalogKey() store.Key { return store.Key{Kind: store.KindCatalog, ID: "in_force"} }

// Texts returns the ids of the texts that the catalog needs.
func (c Catalog) Texts() map[string]bool {
	ids := map[string]bool{}
	if c.Text != "" {
		ids[c.Text] = true
	}
	for _, id := range c.Files {
		ids[id] = true
	}
	for _, id := range c.Products {
		ids[id] = true
	}
	for _, earlier := range c.EarlierLimits {
		ids[earlier.Text] = true
	}
	return ids
}

// CatalogText is a catalog's YAML, or a file that lies beside it. It is stored once, and never changes.
type CatalogText struct {
	Text string `json:"text"`
}

// TextID stands for a text.
func TextID(text string) string { return lifecycle.Digest(text) }

// CatalogTextKey names a [CatalogText].
func CatalogTextKey(id string) store.Key { return store.Key{Kind: store.KindCatalog, ID: "text/" + id} }
