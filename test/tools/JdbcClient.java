// Prints what MariaDB's JDBC driver makes of a database. The queries come on stdin, a line each.
import java.io.*;
import java.math.BigDecimal;
import java.sql.*;
import java.util.Arrays;

public class JdbcClient {
  static void print(ResultSet rows, String... labels) throws SQLException {
    while (rows.next()) {
      for (String label : labels) System.out.print(rows.getString(label) + "|");
      System.out.println();
    }
  }

  static void printTyped(ResultSet rows) throws SQLException {
    ResultSetMetaData columns = rows.getMetaData();
    for (int i = 1; i <= columns.getColumnCount(); i++)
      System.out.print(columns.getColumnLabel(i) + " " + columns.getColumnClassName(i) + "|");
    while (rows.next()) {
      System.out.println();
      for (int i = 1; i <= columns.getColumnCount(); i++) {
        Object value = rows.getObject(i);
        boolean isBytes = value instanceof byte[] || value instanceof Blob;
        System.out.print((isBytes ? Arrays.toString(rows.getBytes(i)) : value) + "|");
      }
    }
    System.out.println();
  }

  public static void main(String[] args) throws Exception {
    String database = args[3];
    String url = "jdbc:mariadb://127.0.0.1:" + args[0] + "/" + database + "?useServerPrepStmts=true&allowPublicKeyRetrieval=true";
    try (Connection connection = DriverManager.getConnection(url, args[1], args[2])) {
      connection.setAutoCommit(false);
      connection.setReadOnly(true);
      DatabaseMetaData catalogue = connection.getMetaData();
      print(catalogue.getTables(database, null, "%", null), "TABLE_NAME", "TABLE_TYPE", "REMARKS");
      for (String table : new String[] {"hidden", "sale"}) {
        print(catalogue.getColumns(database, null, table, "%"),
            "COLUMN_NAME", "DATA_TYPE", "TYPE_NAME", "COLUMN_SIZE", "DECIMAL_DIGITS", "NULLABLE", "ORDINAL_POSITION");
        print(catalogue.getPrimaryKeys(database, null, table), "COLUMN_NAME", "PK_NAME");
        print(catalogue.getIndexInfo(database, null, table, false, true), "INDEX_NAME", "COLUMN_NAME", "NON_UNIQUE");
        print(catalogue.getImportedKeys(database, null, table), "FK_NAME");
      }
      for (String sql : new BufferedReader(new InputStreamReader(System.in)).lines().toArray(String[]::new)) {
        printTyped(connection.createStatement().executeQuery(sql));
        printTyped(connection.prepareStatement(sql).executeQuery());
      }
      PreparedStatement search = connection.prepareStatement("SELECT id FROM sale WHERE buyer = ? AND amount > ? AND sold < ?");
      search.setString(1, "Ann");
      search.setBigDecimal(2, new BigDecimal("300.5"));
      search.setDate(3, Date.valueOf("2024-06-01"));
      print(search.executeQuery(), "id");
      connection.commit();
    }
  }
}
