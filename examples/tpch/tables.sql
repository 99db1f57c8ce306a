-- TPC-H's tables, with the customer as the privacy unit. Put this before a query.

CREATE TABLE region (r_regionkey BIGINT PRIMARY KEY, r_name TEXT NOT NULL) OPTIONS(public = true);
CREATE TABLE nation (
  n_nationkey BIGINT PRIMARY KEY, n_name TEXT NOT NULL, n_regionkey BIGINT NOT NULL
) OPTIONS(public = true);
CREATE TABLE supplier (
  s_suppkey BIGINT PRIMARY KEY, s_nationkey BIGINT NOT NULL
) OPTIONS(public = true);
CREATE TABLE part (
  p_partkey BIGINT PRIMARY KEY, p_name TEXT NOT NULL, p_brand TEXT NOT NULL, p_type TEXT NOT NULL,
  p_size INTEGER NOT NULL, p_container TEXT NOT NULL
) OPTIONS(public = true);
CREATE TABLE partsupp (
  ps_partkey BIGINT, ps_suppkey BIGINT, ps_supplycost DECIMAL(15, 2) NOT NULL,
  PRIMARY KEY (ps_partkey, ps_suppkey)
) OPTIONS(public = true);

CREATE TABLE customer (
  c_custkey BIGINT PRIMARY KEY, c_nationkey BIGINT NOT NULL
) OPTIONS(privacy_unit_column = 'c_custkey');
CREATE TABLE orders (
  o_orderkey BIGINT PRIMARY KEY, o_custkey BIGINT NOT NULL, o_orderdate DATE NOT NULL,
  o_orderpriority TEXT NOT NULL
    CHECK (o_orderpriority IN ('1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW')),
  o_comment TEXT NOT NULL
) OPTIONS(privacy_unit_column = 'o_custkey');
CREATE TABLE lineitem (
  l_orderkey BIGINT NOT NULL REFERENCES orders (o_orderkey),
  l_partkey BIGINT NOT NULL, l_suppkey BIGINT NOT NULL,
  l_quantity DECIMAL(15, 2) NOT NULL CHECK (l_quantity BETWEEN 1 AND 50),
  l_extendedprice DECIMAL(15, 2) NOT NULL CHECK (l_extendedprice BETWEEN 0 AND 105000),
  l_discount DECIMAL(15, 2) NOT NULL CHECK (l_discount BETWEEN 0 AND 0.1),
  l_tax DECIMAL(15, 2) NOT NULL CHECK (l_tax BETWEEN 0 AND 0.08),
  l_returnflag TEXT NOT NULL CHECK (l_returnflag IN ('A', 'N', 'R')),
  l_linestatus TEXT NOT NULL CHECK (l_linestatus IN ('F', 'O')),
  l_shipdate DATE NOT NULL, l_commitdate DATE NOT NULL, l_receiptdate DATE NOT NULL,
  l_shipinstruct TEXT NOT NULL,
  l_shipmode TEXT NOT NULL
    CHECK (l_shipmode IN ('AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'))
);

